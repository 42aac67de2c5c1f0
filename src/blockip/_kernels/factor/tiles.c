/* A single block's large panels in register tiles, compiled for AVX2 and for AVX-512.
 *
 * A tile is three vectors of rows by WIDTH columns. It goes from the registers straight to the
 * places of its targets, which a call of BLAS cannot do. The panel's rows are packed once, as it is
 * factored: row i of column k is at packed[(i / ROWS * width + k) * ROWS + i % ROWS].
 */
#define LANES 1
#include "tiles.h"

#include <immintrin.h>

#include "pivot.h"

#ifdef __AVX512F__
#define WIDTH 8
#define TILES tiles_avx512
#else
#define WIDTH 4
#define TILES tiles_avx2
#endif
#define VECTORS 3
#define ROWS (VECTORS * WIDTH)
/* The packed rows that a chunk's columns go over together stay in the second-level cache. */
#define BAND_DOUBLES 32768
#define UNROLLED _Pragma("GCC unroll 8")

_Static_assert(MOST_TILE_ROWS % ROWS == 0 && CHUNK % WIDTH == 0, "tiles must fit their scratch");

typedef double vector __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));

/* Memory outside the places [first, last) of a vector is not touched. */
#if WIDTH == 8
LANES_INLINE __mmask8 places(int first, int last) { return (1 << last) - (1 << first); }
LANES_INLINE vector load_part(const double *from, int first, int last) {
    return _mm512_maskz_loadu_pd(places(first, last), from);
}
LANES_INLINE void store_part(double *to, int first, int last, vector v) {
    _mm512_mask_storeu_pd(to, places(first, last), v);
}
#else
LANES_INLINE __m256i places(int first, int last) {
    const __m256i each = {0, 1, 2, 3};
    return (each >= first) & (each < last);
}
LANES_INLINE vector load_part(const double *from, int first, int last) {
    return _mm256_maskload_pd(from, places(first, last));
}
LANES_INLINE void store_part(double *to, int first, int last, vector v) {
    if (last - first == WIDTH)
        *(vector *)to = v;
    else
        _mm256_maskstore_pd(to, places(first, last), v);
}
#endif

LANES_INLINE int least_of(int a, int b) { return a < b ? a : b; }
LANES_INLINE int most_of(int a, int b) { return a > b ? a : b; }

LANES_INLINE ptrdiff_t packed_row(int row, int width) {
    return (ptrdiff_t)(row / ROWS) * ROWS * width + row % ROWS;
}

/* The vectors from `row` to the end of its tile or of the panel. */
LANES_INLINE int vectors_from(int row, int height) {
    return least_of(ROWS - row % ROWS, height - row + WIDTH - 1) / WIDTH;
}

/* scaled[k][c] = a[first + c, k] * pivot[k] for k below `depth`, and 0 from `columns` on. */
static void scale_rows(const double *a, ptrdiff_t height, int depth, const double *pivot, int first,
                       int columns, double *scaled) {
    for (int k = 0; k < depth; k++)
        ((vector *)scaled)[k] = load_part(a + k * height + first, 0, columns) * pivot[k];
}

LANES_INLINE void sum_products(const int vectors, const double *rows, const double *scaled,
                               int depth, vector sums[VECTORS][WIDTH]) {
    UNROLLED for (int v = 0; v < vectors; v++)
        UNROLLED for (int c = 0; c < WIDTH; c++) sums[v][c] = (vector){0};
    for (int k = 0; k < depth; k++, rows += ROWS, scaled += WIDTH)
        UNROLLED for (int c = 0; c < WIDTH; c++)
            UNROLLED for (int v = 0; v < vectors; v++)
                sums[v][c] += ((const vector *)rows)[v] * scaled[c];
}

LANES_INLINE void multiply_vectors(const int vectors, const double *rows, const double *scaled,
                                   int depth, vector product[VECTORS][WIDTH]) {
    vector sums[VECTORS][WIDTH];
    sum_products(vectors, rows, scaled, depth, sums);
    UNROLLED for (int v = 0; v < vectors; v++)
        UNROLLED for (int c = 0; c < WIDTH; c++) product[v][c] = sums[v][c];
}

/* A whole tile whose rows have consecutive places, from `place` on. */
static __attribute__((noinline)) void subtract_tile(const double *rows, const double *scaled,
                                                    int depth, double *const *into, int place) {
    vector sums[VECTORS][WIDTH];
    sum_products(VECTORS, rows, scaled, depth, sums);
    UNROLLED for (int c = 0; c < WIDTH; c++) {
        vector *const to = (vector *)(into[c] + place);
        UNROLLED for (int v = 0; v < VECTORS; v++) sums[v][c] = to[v] - sums[v][c];
        UNROLLED for (int v = 0; v < VECTORS; v++) to[v] = sums[v][c];
        UNROLLED for (int v = 0; v < VECTORS; v++) __builtin_prefetch(to + VECTORS + 1 + v, 1);
    }
}

static __attribute__((noinline)) void multiply(int vectors, const double *rows,
                                               const double *scaled, int depth,
                                               vector product[VECTORS][WIDTH]) {
    if (vectors == 3)
        multiply_vectors(3, rows, scaled, depth, product);
    else if (vectors == 2)
        multiply_vectors(2, rows, scaled, depth, product);
    else
        multiply_vectors(1, rows, scaled, depth, product);
}

/* Factor the square on the diagonal, less `product`. It leaves L D in `triangle`. */
static void factor_square(double *a, ptrdiff_t height, int rows, int columns, const vector *product,
                          double *pivot, double *inverse, double least, double fix,
                          vector *triangle, double *packed) {
    for (int c = 0; c < columns; c++) {
        vector column = load_part(a + c * height, c, rows) - product[c];
        for (int k = 0; k < c; k++) column -= *(vector *)(packed + k * ROWS) * triangle[k][c];
        triangle[c] = column;
        pivot[c] = sound_pivot(column[c], pivot[c], least, fix);
        inverse[c] = 1.0 / pivot[c];
        *(vector *)(packed + c * ROWS) = column * inverse[c];
        store_part(a + c * height, c + 1, rows, column * inverse[c]);
    }
}

/* One vector of the rows below that square: L = (a - product) (L D)^-T. */
LANES_INLINE void solve_rows(double *a, ptrdiff_t height, int rows, const int columns,
                             const vector *product, const double *inverse, const vector *triangle,
                             double *packed) {
    vector found[WIDTH];
    UNROLLED for (int c = 0; c < WIDTH; c++) {
        if (c >= columns) break;
        vector column = load_part(a + c * height, 0, rows) - product[c];
        UNROLLED for (int k = 0; k < c; k++) column -= found[k] * triangle[k][c];
        *(vector *)(packed + c * ROWS) = found[c] = column * inverse[c];
        store_part(a + c * height, 0, rows, found[c]);
    }
}

static void factor(double *a, int height, int width, double *pivot, double *inverse, double least,
                   double fix, double *packed, double *scaled) {
    _Alignas(64) vector product[VECTORS][WIDTH], triangle[WIDTH];
    for (int first = 0; first < width; first += WIDTH) {
        const int columns = least_of(WIDTH, width - first);
        double *const own = a + (ptrdiff_t)first * height;
        scale_rows(a, height, first, pivot, first, columns, scaled);
        for (int row = first; row < height;) {
            const int vectors = vectors_from(row, height);
            multiply(vectors, packed + packed_row(row, width), scaled, first, product);
            for (int v = 0; v < vectors; v++, row += WIDTH) {
                double *const into = packed + packed_row(row, width) + first * ROWS;
                const int rows = least_of(WIDTH, height - row);
                if (row == first)
                    factor_square(own + row, height, rows, columns, product[v], pivot + first,
                                  inverse + first, least, fix, triangle, into);
                else
                    solve_rows(own + row, height, rows, columns, product[v], inverse + first,
                               triangle, into);
            }
        }
    }
}

/* Subtract one vector of rows from the columns [begin, end) of a tile, which share the map `place`.
 * Column c has places from row `first + c` on. Rows with consecutive places go together. */
LANES_INLINE void subtract(const vector *product, int row, int height, int first, int begin,
                           int end, const int *place, double *const *into) {
    const int last = least_of(WIDTH, height - row);
    if (last == WIDTH && row >= first + end - 1 &&
        place[row + WIDTH - 1] - place[row] == WIDTH - 1) {
        const int at = place[row];
        for (int c = begin; c < end; c++) *(vector *)(into[c] + at) -= product[c];
        return;
    }
    for (int i = most_of(first + begin - row, 0), next; i < last; i = next) {
        const int shift = place[row + i] - i;
        for (next = i + 1; next < last && place[row + next] - next == shift;) next++;
        const int reached = least_of(end, row + next - first);
        if (next == i + 1)
            for (int c = begin; c < reached; c++) into[c][shift + i] -= product[c][i];
        else
            for (int c = begin; c < reached; c++) {
                const int from = most_of(i, first + c - row);
                double *const to = into[c] + shift;
                store_part(to, from, next, load_part(to, from, next) - product[c]);
            }
    }
}

/* The rows [row, stop) of the update of some columns from `first` on. */
static void update_columns(int height, int width, int first, int columns, int row, int stop,
                           const int *target, const int *map, const int *maps, double *out,
                           const double *packed, const double *scaled) {
    _Alignas(64) vector product[VECTORS][WIDTH];
    double *into[WIDTH];
    int same_map[WIDTH]; /* where each column's run of columns with one map ends */
    for (int c = columns - 1; c >= 0; c--) {
        into[c] = out + target[first + c];
        same_map[c] = c + 1 < columns && map[first + c] == map[first + c + 1] ? same_map[c + 1]
                                                                              : c + 1;
    }
    while (row < stop) {
        const int vectors = vectors_from(row, height);
        const int *const place = maps + map[first] + row;
        if (same_map[0] == WIDTH && vectors == VECTORS && row >= first + WIDTH &&
            row + ROWS <= height && place[ROWS - 1] - place[0] == ROWS - 1) {
            subtract_tile(packed + packed_row(row, width), scaled, width, into, place[0]);
            row += ROWS;
            continue;
        }
        for (int v = 0; v < vectors && row >= first + columns; v++)
            for (int c = 0; c < columns; c++)
                __builtin_prefetch(into[c] + maps[map[first + c] + row + v * WIDTH], 1);
        multiply(vectors, packed + packed_row(row, width), scaled, width, product);
        for (int v = 0; v < vectors; v++, row += WIDTH) {
            if (same_map[0] == WIDTH)
                subtract(product[v], row, height, first, 0, WIDTH, maps + map[first], into);
            else
                for (int c = 0; c < columns; c = same_map[c])
                    subtract(product[v], row, height, first, c, same_map[c], maps + map[first + c],
                             into);
        }
    }
}

static void update(const double *a, int height, int width, const double *pivot, int first, int last,
                   const int *target, const int *map, const int *maps, double *out,
                   const double *packed, double *scaled) {
    const int band = (BAND_DOUBLES / width / ROWS + 1) * ROWS;
    for (int column = first; column < last; column += WIDTH)
        scale_rows(a, height, width, pivot, column, least_of(WIDTH, last - column),
                   scaled + (column - first) * width);
    for (int row = first / ROWS * ROWS; row < height; row += band)
        for (int column = first; column < last; column += WIDTH)
            update_columns(height, width, column, least_of(WIDTH, last - column),
                           most_of(row, column / WIDTH * WIDTH), least_of(row + band, height),
                           target, map, maps, out, packed, scaled + (column - first) * width);
}

const Tiles TILES = {factor, update};
