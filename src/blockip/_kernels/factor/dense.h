/* Dense loops over the panels of panel.pxd, written so that their sums stay in registers. */
#ifndef BLOCKIP_DENSE_H
#define BLOCKIP_DENSE_H
#include <stddef.h>

#include "../lanes/lanes.h"
#include "pivot.h"
#include "tiles.h"

/* A tile's sums take 12 of 16 registers, or 24 of 32. */
#if LANES == 8 || defined(__aarch64__)
#define TILE_COLUMNS MOST_LANE_TILE_COLUMNS
#else
#define TILE_COLUMNS 3
#endif

LANES_INLINE void subtract_one(lanes *__restrict out, const lanes *__restrict u, ptrdiff_t size,
                               lanes s) {
    for (ptrdiff_t i = 0; i < size; i++) out[i] -= s * u[i];
}

/* The four vectors lie `stride` apart. */
LANES_INLINE void subtract_four(lanes *__restrict out, const lanes *__restrict u, ptrdiff_t stride,
                                ptrdiff_t size, lanes s0, lanes s1, lanes s2, lanes s3) {
    for (ptrdiff_t i = 0; i < size; i++)
        out[i] = out[i] - s0 * u[i] - s1 * u[stride + i] - s2 * u[2 * stride + i] -
                 s3 * u[3 * stride + i];
}

/* One tile of an update: `rows` rows from `first` on, in `columns` columns. In a tile on the
 * diagonal, only the lower triangle has places. */
LANES_INLINE void update_tile(const int rows, const int columns, const int on_diagonal,
                              const lanes *a, int width, ptrdiff_t height, int first,
                              const lanes *scaled, lanes *const *into, const int *const *map) {
    lanes sums[TILE_COLUMNS][TILE_COLUMNS + 1];
    for (int c = 0; c < columns; c++)
        for (int r = 0; r < rows; r++) sums[c][r] = splat(0.0);
    a += first;
    for (int k = 0; k < width; k++, a += height, scaled += columns)
        for (int r = 0; r < rows; r++) {
            const lanes entry = a[r];
            for (int c = 0; c < columns && (c <= r || !on_diagonal); c++)
                sums[c][r] += entry * scaled[c];
        }
    for (int c = 0; c < columns; c++)
        for (int r = on_diagonal ? c : 0; r < rows; r++) into[c][map[c][first + r]] -= sums[c][r];
}

LANES_INLINE void update_columns(const int columns, const lanes *a, int width, int height,
                                 int first, const lanes *pivot, const int *target, const int *map,
                                 const int *maps, lanes *out, lanes *scaled) {
    lanes *into[TILE_COLUMNS];
    const int *places[TILE_COLUMNS];
    for (int c = 0; c < columns; c++) {
        into[c] = out + target[first + c];
        places[c] = maps + map[first + c];
    }
    for (int k = 0; k < width; k++)
        for (int c = 0; c < columns; c++)
            scaled[k * columns + c] = a[(ptrdiff_t)k * height + first + c] * pivot[k];
    update_tile(columns, columns, 1, a, width, height, first, scaled, into, places);
    int row = first + columns;
    for (; row + 4 <= height; row += 4)
        update_tile(4, columns, 0, a, width, height, row, scaled, into, places);
    if (row + 2 <= height) {
        update_tile(2, columns, 0, a, width, height, row, scaled, into, places);
        row += 2;
    }
    if (row < height) update_tile(1, columns, 0, a, width, height, row, scaled, into, places);
}

/* Subtract B D B' from its targets, where B is the factored panel below its own rows. */
static void update_by_tiles(const lanes *a, int width, int height, int updated, const lanes *pivot,
                            const int *target, const int *map, const int *maps, lanes *out,
                            lanes *scaled) {
    int first = width;
    for (; first + TILE_COLUMNS <= updated; first += TILE_COLUMNS)
        update_columns(TILE_COLUMNS, a, width, height, first, pivot, target, map, maps, out, scaled);
    if (TILE_COLUMNS > 3 && first + 3 <= updated) {
        update_columns(3, a, width, height, first, pivot, target, map, maps, out, scaled);
        first += 3;
    }
    if (first + 2 == updated)
        update_columns(2, a, width, height, first, pivot, target, map, maps, out, scaled);
    else if (first < updated)
        update_columns(1, a, width, height, first, pivot, target, map, maps, out, scaled);
}

/* For a single block, the rows of a large panel are gathered, so that these loops vectorize. */
static void forward_dense(const lanes *a, ptrdiff_t width, ptrdiff_t height, const int *rows,
                          lanes *own, lanes *v, lanes *work) {
    ptrdiff_t i, k = 0;
    for (i = 0; i < width; i++) work[i] = own[i];
    for (; i < height; i++) work[i] = splat(0.0);
    for (; k + 4 <= width; k += 4, a += 4 * height) {
        fetch_above(a + 3 * height, 4 * height);
        for (i = 0; i < 3; i++)
            for (int r = i + 1; r < 4; r++) work[k + r] -= a[i * height + k + r] * work[k + i];
        subtract_four(work + k + 4, a + k + 4, height, height - k - 4, work[k], work[k + 1],
                      work[k + 2], work[k + 3]);
    }
    for (; k < width; k++, a += height)
        subtract_one(work + k + 1, a + k + 1, height - k - 1, work[k]);
    for (i = 0; i < width; i++) own[i] = work[i];
    for (; i < height; i++) v[rows[i]] += work[i];
}

LANES_INLINE lanes dot(const lanes *a, const lanes *b, ptrdiff_t size) {
    lanes sums[8], total = splat(0.0);
    ptrdiff_t i = 0;
    for (int r = 0; r < 8; r++) sums[r] = splat(0.0);
    for (; i + 8 <= size; i += 8)
        for (int r = 0; r < 8; r++) sums[r] += a[i + r] * b[i + r];
    for (; i < size; i++) total += a[i] * b[i];
    for (int r = 0; r < 4; r++) sums[r] += sums[r + 4];
    return total + ((sums[0] + sums[2]) + (sums[1] + sums[3]));
}

static void backward_dense(const lanes *a, ptrdiff_t width, ptrdiff_t height, const int *rows,
                           const lanes *inverse, lanes *own, const lanes *v, lanes *work) {
    const ptrdiff_t below = height - width;
    for (ptrdiff_t i = 0; i < below; i++) work[i] = v[rows[width + i]];
    for (ptrdiff_t k = 0; k < width; k++)
        own[k] = own[k] * inverse[k] - dot(a + k * height + width, work, below);
    for (ptrdiff_t k = width - 2; k >= 0; k--)
        own[k] -= dot(a + k * (height + 1) + 1, own + k + 1, width - k - 1);
}

#endif
