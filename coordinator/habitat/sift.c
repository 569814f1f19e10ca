/* The vector paths do the same sums as space_within, in the same order, so all give the same bits. */
#include "coordinator/habitat/sift.h"

#include <stdlib.h>

#if defined(__x86_64__)
#include <immintrin.h>
#endif

static size_t sift_1(const sieve *through, const run *runs, size_t run_count) {
    const sieve s = *through;
    const lineup line = *s.line;
    size_t count = 0;
    for (const run *one = runs; one < runs + run_count; one++)
        for (size_t i = one->first, end = one->end; i < end; i++) {
            hy_point way = {line.x[i] - s.centre.x, line.y[i] - s.centre.y,
                            line.z ? line.z[i] - s.centre.z : 0};
            if (s.wraps)
                way =
                    space_offset(s.world, s.centre, (hy_point){line.x[i], line.y[i], line.z ? line.z[i] : 0});
            s.at[count] = (intptr_t)(i * s.size);
            s.x[count] = way.x;
            s.y[count] = way.y;
            if (line.z)
                s.z[count] = way.z;
            count += (way.x * way.x + way.y * way.y + way.z * way.z <= s.square) & (line.ids[i] != s.self);
        }
    return count;
}

#if defined(__x86_64__)
#define EIGHT_LANES __attribute__((target("avx512f,popcnt,bmi2")))

EIGHT_LANES static inline __m512d wrapped_8(__m512d way, double extent) {
    __m512d whole = _mm512_set1_pd(extent);
    __mmask8 above = _mm512_cmp_pd_mask(way, _mm512_set1_pd(0.5 * extent), _CMP_GT_OQ);
    __mmask8 below = _mm512_cmp_pd_mask(way, _mm512_set1_pd(-0.5 * extent), _CMP_LT_OQ);
    return _mm512_mask_add_pd(_mm512_mask_sub_pd(way, above, way, whole), below, way, whole);
}

EIGHT_LANES static size_t sift_8(const sieve *through, const run *runs, size_t run_count) {
    const sieve s = *through;
    const double *xs = s.line->x, *ys = s.line->y;
    const hy_id *ids = s.line->ids;
    __m512d centre_x = _mm512_set1_pd(s.centre.x), centre_y = _mm512_set1_pd(s.centre.y);
    __m512i lanes =
        _mm512_mul_epu32(_mm512_set_epi64(7, 6, 5, 4, 3, 2, 1, 0), _mm512_set1_epi64((int64_t)s.size));
    size_t count = 0;
    for (const run *one = runs; one < runs + run_count; one++)
        for (size_t i = one->first, end = one->end; i < end;) {
            /* Two vectors a round, full or not: most runs then take one round, and the branch is foreseen. */
#pragma GCC unroll 2
            for (int half = 0; half < 2; half++, i += 8) {
                size_t left = end > i ? end - i : 0;
                __mmask8 in = (__mmask8)_bzhi_u32(0xff, left < 8 ? (unsigned)left : 8);
                __m512d x = _mm512_sub_pd(_mm512_maskz_loadu_pd(in, xs + i), centre_x);
                __m512d y = _mm512_sub_pd(_mm512_maskz_loadu_pd(in, ys + i), centre_y);
                if (s.wraps) {
                    x = wrapped_8(x, s.world->extent.x);
                    y = wrapped_8(y, s.world->extent.y);
                }
                in = _mm512_mask_cmpneq_epi64_mask(in, _mm512_maskz_loadu_epi64(in, ids + i),
                                                   _mm512_set1_epi64(s.self));
                in = _mm512_mask_cmp_pd_mask(in, _mm512_add_pd(_mm512_mul_pd(x, x), _mm512_mul_pd(y, y)),
                                             _mm512_set1_pd(s.square), _CMP_LE_OQ);
                __m512i at = _mm512_add_epi64(lanes, _mm512_set1_epi64((int64_t)(i * s.size)));
                _mm512_storeu_si512(s.at + count, _mm512_maskz_compress_epi64(in, at));
                _mm512_storeu_pd(s.x + count, _mm512_maskz_compress_pd(in, x));
                _mm512_storeu_pd(s.y + count, _mm512_maskz_compress_pd(in, y));
                count += (size_t)__builtin_popcount(in);
            }
        }
    return count;
}

#define FOUR_LANES __attribute__((target("avx2,popcnt,bmi2")))
#define LANE(n) 2 * (n), 2 * (n) + 1

/* For each set of lanes, the halves of those lanes, in order. AVX2 cannot compress but by such a table. */
static const _Alignas(32) int32_t packings[16][8] = {{0},
                                                     {LANE(0)},
                                                     {LANE(1)},
                                                     {LANE(0), LANE(1)},
                                                     {LANE(2)},
                                                     {LANE(0), LANE(2)},
                                                     {LANE(1), LANE(2)},
                                                     {LANE(0), LANE(1), LANE(2)},
                                                     {LANE(3)},
                                                     {LANE(0), LANE(3)},
                                                     {LANE(1), LANE(3)},
                                                     {LANE(0), LANE(1), LANE(3)},
                                                     {LANE(2), LANE(3)},
                                                     {LANE(0), LANE(2), LANE(3)},
                                                     {LANE(1), LANE(2), LANE(3)},
                                                     {LANE(0), LANE(1), LANE(2), LANE(3)}};

FOUR_LANES static inline __m256d wrapped_4(__m256d way, double extent) {
    __m256d whole = _mm256_set1_pd(extent);
    __m256d above = _mm256_cmp_pd(way, _mm256_set1_pd(0.5 * extent), _CMP_GT_OQ);
    __m256d below = _mm256_cmp_pd(way, _mm256_set1_pd(-0.5 * extent), _CMP_LT_OQ);
    return _mm256_blendv_pd(_mm256_blendv_pd(way, _mm256_sub_pd(way, whole), above),
                            _mm256_add_pd(way, whole), below);
}

FOUR_LANES static inline __m256d packed(__m256d values, __m256i packing) {
    return _mm256_castps_pd(_mm256_permutevar8x32_ps(_mm256_castpd_ps(values), packing));
}

FOUR_LANES static size_t sift_4(const sieve *through, const run *runs, size_t run_count) {
    const sieve s = *through;
    const double *xs = s.line->x, *ys = s.line->y;
    const hy_id *ids = s.line->ids;
    __m256d centre_x = _mm256_set1_pd(s.centre.x), centre_y = _mm256_set1_pd(s.centre.y);
    __m256i size = _mm256_set1_epi64x((int64_t)s.size), stride = _mm256_set1_epi64x(4 * (int64_t)s.size);
    size_t count = 0;
    for (const run *one = runs; one < runs + run_count; one++) {
        __m256i base = _mm256_set1_epi64x((int64_t)(one->first * s.size));
        for (size_t i = one->first, end = one->end; i < end;) {
            unsigned wanted = _bzhi_u32(0xff, end - i < 8 ? (unsigned)(end - i) : 8);
#pragma GCC unroll 2
            for (int part = 0; part < 2; part++, i += 4, wanted >>= 4) {
                __m256d x = _mm256_sub_pd(_mm256_loadu_pd(xs + i), centre_x);
                __m256d y = _mm256_sub_pd(_mm256_loadu_pd(ys + i), centre_y);
                if (s.wraps) {
                    x = wrapped_4(x, s.world->extent.x);
                    y = wrapped_4(y, s.world->extent.y);
                }
                __m256i self = _mm256_cmpeq_epi64(_mm256_loadu_si256((const void *)(ids + i)),
                                                  _mm256_set1_epi64x(s.self));
                __m256d near = _mm256_cmp_pd(_mm256_add_pd(_mm256_mul_pd(x, x), _mm256_mul_pd(y, y)),
                                             _mm256_set1_pd(s.square), _CMP_LE_OQ);
                unsigned in =
                    wanted & (unsigned)_mm256_movemask_pd(_mm256_andnot_pd(_mm256_castsi256_pd(self), near));
                __m256i packing = _mm256_load_si256((const void *)packings[in]);
                /* The low half of each lane of a packing is twice the number of the lane that it takes. */
                __m256i at = _mm256_add_epi64(base, _mm256_mul_epu32(_mm256_srli_epi32(packing, 1), size));
                _mm256_storeu_si256((void *)(s.at + count), at);
                _mm256_storeu_pd(s.x + count, packed(x, packing));
                _mm256_storeu_pd(s.y + count, packed(y, packing));
                count += (size_t)__builtin_popcount(in);
                base = _mm256_add_epi64(base, stride);
            }
        }
    }
    return count;
}
#endif

size_t sift(const sieve *through, const run *runs, size_t run_count, int lanes) {
#if defined(__x86_64__)
    if (lanes > 1 && !through->z)
        return lanes == 8 ? sift_8(through, runs, run_count) : sift_4(through, runs, run_count);
#else
    (void)lanes;
#endif
    return sift_1(through, runs, run_count);
}

int sift_lanes(void) {
#if defined(__x86_64__)
    const char *barred = getenv("HYLA_NO_VECTORS");
    if (!barred && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("bmi2"))
        return 8;
    if ((!barred || strcmp(barred, "avx512") == 0) && __builtin_cpu_supports("avx2") &&
        __builtin_cpu_supports("bmi2"))
        return 4;
#endif
    return 1;
}
