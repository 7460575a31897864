/* Two processor features that Cython cannot name. Each has a plain fallback. */

#include <stdint.h>

#if defined(__GNUC__)
#define prefetch(address) __builtin_prefetch(address)
#else
#define prefetch(address) ((void)(address))
#endif

static inline int64_t count_by_halving(const uint64_t *a, const uint64_t *b, Py_ssize_t size) {
    int64_t total = 0;
    Py_ssize_t i;
    for (i = 0; i < size; i++) {
        uint64_t bits = a[i] & b[i];
        bits -= (bits >> 1) & 0x5555555555555555ULL;
        bits = (bits & 0x3333333333333333ULL) + ((bits >> 2) & 0x3333333333333333ULL);
        bits = (bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0FULL;
        total += (int64_t)((bits * 0x0101010101010101ULL) >> 56);
    }
    return total;
}

/* The checked build takes the fallback, so that the tests cover both ways. */
#if defined(__GNUC__) && defined(__x86_64__) && !defined(SKIDM_BOUNDSCHECK)

/* The build assumes no popcnt instruction, so it is looked for at run time. */
__attribute__((target("popcnt")))
static inline int64_t count_by_popcnt(const uint64_t *a, const uint64_t *b, Py_ssize_t size) {
    int64_t total = 0;
    Py_ssize_t i;
#pragma GCC unroll 4
    for (i = 0; i < size; i++) total += __builtin_popcountll(a[i] & b[i]);
    return total;
}

#define count_common_bits(a, b, size) \
    (__builtin_cpu_supports("popcnt") ? count_by_popcnt : count_by_halving)(a, b, size)

#else
#define count_common_bits count_by_halving
#endif
