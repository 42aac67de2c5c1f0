#ifndef BLOCKIP_PIVOT_H
#define BLOCKIP_PIVOT_H
#include "../lanes/lanes.h"

/* A pivot lost to cancellation is replaced by a share of the diagonal that it came from. */
LANES_INLINE lanes sound_pivot(lanes pivot, lanes diagonal, double least_share, double fix) {
    const lanes least = least_share * diagonal * diagonal;
    if (any_less(pivot * diagonal, least))
        return if_less(pivot * diagonal, least, fix * diagonal - 1e3 * pivot, pivot);
    return pivot;
}

#endif
