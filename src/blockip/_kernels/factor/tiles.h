/* The large panels of a single block, as tiles.c factors them, and the scratch that panels need. */
#ifndef BLOCKIP_TILES_H
#define BLOCKIP_TILES_H
#include <stddef.h>

/* Columns of an update that one thread takes at a time. */
#define CHUNK 64
/* The most rows in a tile of a single block, and the most columns in one of lanes. */
#define MOST_TILE_ROWS 24
#define MOST_LANE_TILE_COLUMNS 6

typedef struct Tiles {
    /* Factor a panel in place. `pivot` comes in holding the diagonal that each is judged against. */
    void (*factor)(double *a, int height, int width, double *pivot, double *inverse, double least,
                   double fix, double *packed, double *scaled);
    /* Subtract the columns [first, last) of its update from their targets. */
    void (*update)(const double *a, int height, int width, const double *pivot, int first, int last,
                   const int *target, const int *map, const int *maps, double *out,
                   const double *packed, double *scaled);
} Tiles;

/* Doubles for a panel's rows, packed for the tiles. */
static inline ptrdiff_t packed_size(ptrdiff_t height, ptrdiff_t width) {
    return (height + MOST_TILE_ROWS) / MOST_TILE_ROWS * MOST_TILE_ROWS * width;
}

/* Doubles for one chunk: its rows times the pivots, and their product where BLAS forms it. */
static inline ptrdiff_t chunk_size(ptrdiff_t height, ptrdiff_t width) {
    return CHUNK * (height + width);
}

#ifdef BLOCKIP_TILES
extern const Tiles tiles_avx2, tiles_avx512;
#define AVX2_TILES (&tiles_avx2)
#define AVX512_TILES (&tiles_avx512)
#else
#define AVX2_TILES NULL
#define AVX512_TILES NULL
#endif

#endif
