/* The compiled rivals of the benchmarks: one Fisher-Yates shuffle and one pass for each order.
 *
 * They get every advantage that a careful author would give them. Items come sorted, so that a
 * comparison is one of small integers. One random word serves two swaps. Samples are summed in
 * bulk, and a rule stops as soon as it can take no more. */

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    int32_t n, k;
    int64_t capacity;
    double fraction;
    const double *value; /* these three by rank of value, the best first */
    const int64_t *weight;
    const int32_t *density_rank;
    const int32_t *by_density;
} Instance;

typedef struct {
    uint64_t random;
    int32_t *order, *best;
    int64_t *tree;
    uint8_t *sampled;
    double *wide;
} Scratch;

static inline uint64_t next(Scratch *s) { /* wyrand */
    s->random += 0xa0761d6478bd642f;
    __uint128_t product = (__uint128_t)s->random * (s->random ^ 0xe7037ed1a0b428db);
    return (uint64_t)(product >> 64) ^ (uint64_t)product;
}

static inline double uniform(Scratch *s) { return (int64_t)(next(s) >> 11) * 0x1p-53; }

static inline void swap(int32_t *a, int32_t *b) { int32_t kept = *a; *a = *b; *b = kept; }

static void shuffle(Scratch *s, int32_t n) {
    Scratch local = *s;
    for (uint64_t left = n; left > 1; left -= 2) {
        __uint128_t first = (__uint128_t)next(&local) * left;
        __uint128_t second = (__uint128_t)(uint64_t)first * (left - 1);
        swap(local.order + left - 1, local.order + (first >> 64));
        swap(local.order + left - 2, local.order + (second >> 64));
    }
    s->random = local.random;
}

/* `best` keeps the k smallest codes with the largest in front: sorted, or a heap for large k. */
static inline void replace_worst(int32_t *best, int32_t k, int32_t code) {
    int32_t at = 0;
    if (k <= 32) {
        for (; at + 1 < k && best[at + 1] > code; at++) best[at] = best[at + 1];
    } else {
        for (int32_t child; (child = 2 * at + 1) < k; at = child) {
            child += child + 1 < k && best[child + 1] > best[child];
            if (best[child] <= code) break;
            best[at] = best[child];
        }
    }
    best[at] = code;
}

/* The virtual rule on items with a weight in (low, high]. An odd code is a sampled item. */
static inline double virtual_on(const Instance *p, Scratch *s, int32_t k, int32_t sample,
                                int64_t low, int64_t high) {
    double total = 0;
    for (int32_t i = 0; i < k; i++) s->best[i] = INT32_MAX;
    for (int32_t t = 0; t < p->n; t++) {
        int32_t item = s->order[t];
        if (2 * item > s->best[0] || p->weight[item] > high || p->weight[item] <= low) continue;
        if (t >= sample && (s->best[0] & 1)) total += p->value[item];
        replace_worst(s->best, k, 2 * item + (t < sample));
    }
    return total;
}

static double virtual(const Instance *p, Scratch *s) {
    return virtual_on(p, s, p->k, p->fraction * p->n, -1, INT64_MAX);
}

static double optimistic(const Instance *p, Scratch *s) { /* for k up to 32 */
    int32_t sample = p->fraction * p->n, used = 0;
    double total = 0;
    for (int32_t i = 0; i < p->k; i++) s->best[i] = INT32_MAX;
    for (int32_t t = 0; t < sample; t++)
        if (s->order[t] < s->best[0]) replace_worst(s->best, p->k, s->order[t]);
    for (int32_t t = sample; t < p->n && used < p->k; t++)
        if (s->order[t] < s->best[used]) total += p->value[s->order[t]], used++;
    return total;
}

static double markup(const Instance *p, Scratch *s) {
    int32_t sample = p->fraction * p->n;
    int64_t room = p->capacity, weights = 0;
    double values = 0, total = 0;
    for (int32_t t = 0; t < sample; t++)
        values += p->value[s->order[t]], weights += p->weight[s->order[t]];
    for (int32_t t = sample; t < p->n; t++) {
        double value = p->value[s->order[t]];
        int64_t weight = p->weight[s->order[t]];
        int64_t take = (value * weights > 2 * values * weight) & (weight <= room);
        room -= weight & -take, total += value * take;
    }
    return total;
}

static double babaioff(const Instance *p, Scratch *s) {
    static const int32_t sizes[] = {1, 3, 9, 27};
    int32_t branch = uniform(s) * 5, sample = 0, cut = 0;
    if (branch < 4)
        return virtual_on(p, s, sizes[branch], p->n / M_E, -1, p->capacity / sizes[branch]);
    for (int32_t left = p->n; left > 0; left -= 64)
        sample += __builtin_popcountll(next(s) >> (left < 64 ? 64 - left : 0));
    memset(s->sampled, 0, (uint32_t)p->n);
    for (int32_t t = 0; t < sample; t++) s->sampled[s->order[t]] = 1;
    int64_t limit = p->capacity / 81, packed = 0, room = p->capacity;
    for (; cut < p->n && 2 * packed < p->capacity; cut++) {
        int32_t item = p->by_density[cut];
        packed += p->weight[item] * (s->sampled[item] & (p->weight[item] <= limit));
    }
    double total = 0;
    for (int32_t t = sample; t < p->n; t++) {
        int32_t item = s->order[t];
        int64_t weight = p->weight[item];
        int64_t take = (p->density_rank[item] < cut) & (weight <= limit) & (weight <= room);
        room -= weight & -take, total += p->value[item] * take;
    }
    return total;
}

/* A Fenwick tree of the first `sample` arrivals up to a weight, built in linear time. */
static void build(const Instance *p, Scratch *s, int32_t sample, int64_t limit) {
    memset(s->tree, 0, (p->n + 1) * sizeof *s->tree);
    for (int32_t t = 0; t < sample; t++) {
        int64_t weight = p->weight[s->order[t]];
        s->tree[p->density_rank[s->order[t]] + 1] = weight <= limit ? weight : 0;
    }
    for (int32_t i = 1; i <= p->n; i++)
        if (i + (i & -i) <= p->n) s->tree[i + (i & -i)] += s->tree[i];
}

/* Adds the item, and is true with the probability that is its share of the fractional packing. */
static inline int proposes(const Instance *p, Scratch *s, int32_t item) {
    int64_t left = p->capacity, weight = p->weight[item];
    for (int32_t i = p->density_rank[item]; i; i &= i - 1) left -= s->tree[i];
    for (int32_t i = p->density_rank[item] + 1; i <= p->n; i += i & -i) s->tree[i] += weight;
    return left >= weight || (left > 0 && uniform(s) * weight < left);
}

/* From `start` on, takes proposed items up to a weight while `reserve` is still free. */
static double round_packing(const Instance *p, Scratch *s, int32_t start, int64_t limit,
                            int64_t room, int64_t reserve) {
    double total = 0;
    build(p, s, start, limit);
    for (int32_t t = start; t < p->n && room >= reserve; t++) {
        int32_t item = s->order[t];
        if (p->weight[item] <= limit && proposes(p, s, item) && p->weight[item] <= room)
            room -= p->weight[item], total += p->value[item];
    }
    return total;
}

static double kesselheim(const Instance *p, Scratch *s) {
    if (uniform(s) < 1 / (1 + 16 / (3 * M_E)))
        return virtual_on(p, s, 1, p->n / M_E, p->capacity / 2, p->capacity);
    return round_packing(p, s, 2 * p->n / 3, p->capacity / 2, p->capacity, 0);
}

static double albers(const Instance *p, Scratch *s) {
    int32_t sample = 0.42291 * p->n, middle = 0.64570 * p->n, best = INT32_MAX, tries = 0;
    int64_t third = p->capacity / 3, room = p->capacity;
    double total = 0;
    for (int32_t t = 0; t < middle && tries < 2; t++) {
        int32_t item = s->order[t];
        if (p->weight[item] <= third || item > best) continue;
        if (t < sample) best = item;
        else if (tries++, p->weight[item] <= room) room -= p->weight[item], total += p->value[item];
    }
    return total + round_packing(p, s, middle, third, room, (p->capacity + 2) / 3);
}

static double klimm(const Instance *p, Scratch *s) {
    int keeps_overflow = next(s) & 1;
    int64_t room = p->capacity;
    double total = 0;
    build(p, s, p->n / 2, p->capacity);
    for (int32_t t = p->n / 2; t < p->n; t++) {
        int32_t item = s->order[t];
        if (!proposes(p, s, item)) continue;
        if (p->weight[item] > room) return keeps_overflow ? p->value[item] : total;
        room -= p->weight[item], total += p->value[item];
    }
    return keeps_overflow ? 0 : total;
}

/* A tree of 16 children a node, for up to 65,535 items. Each entry holds the weight in the earlier
 * children, so a question reads one number a level, and an addition is a few vector operations. */
static const double STEP[32] = {[16] = 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
static inline size_t wide_size(int32_t n) { return n + n / 8 + 128; }

static inline double denser_then_add(const Instance *p, Scratch *s, int32_t item) {
    double denser = 0, weight = p->weight[item], *level = s->wide;
    for (uint32_t at = p->density_rank[item], size = p->n; size; at >>= 4, size >>= 4) {
        double *restrict node = level + (at & ~15u);
        const double *later = STEP + 15 - (at & 15);
        denser += level[at];
        for (int i = 0; i < 16; i++) node[i] += weight * later[i];
        level += (size | 15) + 1;
    }
    return denser;
}

static double resolve(const Instance *p, Scratch *s) {
    double room = p->capacity, total = 0;
    memset(s->wide, 0, wide_size(p->n) * sizeof *s->wide);
    for (int32_t t = 0; t < p->n; t++) {
        int32_t item = s->order[t];
        double weight = p->weight[item], needed = denser_then_add(p, s, item) + weight / 2;
        int take = (needed * (p->n - t - 1) <= room * (t + 1)) & (weight <= room);
        room -= take * weight, total += take * p->value[item];
    }
    return total;
}

/* At the default caution, and from n = 48. The cut of the whole packing only ever moves towards denser items. */
static double patient(const Instance *p, Scratch *s) {
    double draw = (next(s) & 7) / 7.0, whole = p->capacity, room = whole, total = 0;
    int32_t start = (0.134 - 0.023 * draw) * p->n, opening = (0.426 - 0.081 * draw) * p->n;
    int32_t n = p->n, cut = n; /* the items of density ranks below the cut are wholly packed */
    double markup = 1.3 + 10.7 * draw, first_wait = 12.3 - 9.8 * draw, per_unit = 1 / whole;
    double packed = 0, packed_value = 0, cut_density = 0, best = 0, small_worth = 0, worth = 0;
    memset(s->wide, 0, wide_size(n) * sizeof *s->wide);
    memset(s->sampled, 0, (uint32_t)n);
    for (int32_t t = 0; t < n; t++) {
        int32_t item = s->order[t], rank = p->density_rank[item], to_come = n - t - 1;
        double value = p->value[item], weight = p->weight[item], size = weight * per_unit;
        double needed = denser_then_add(p, s, item) + 0.4 * weight;
        int is_small = 10 * weight <= whole, is_empty = room == whole, take;
        if (is_empty && t < opening) {
            take = t >= start && value > markup * (1 - 0.6 * size) * worth;
        } else {
            double lesser = worth > best ? worth - best : 0, wait = is_empty ? first_wait : 0.33;
            lesser = is_small && small_worth < lesser ? small_worth : lesser;
            take = (needed * to_come <= 0.96 * room * (t + 1)) &
                   ((lesser + 4 * value) * n >= wait * best * to_come);
        }
        take &= weight <= room;
        room -= take * weight, total += take * value;
        small_worth += (is_small & (value >= size * worth)) * value;
        best = value > best ? value : best;
        s->sampled[rank] = 1;
        if (rank >= cut) continue;
        for (packed += weight, packed_value += value; packed > whole;) {
            while (!s->sampled[--cut]) continue;
            int32_t out = p->by_density[cut];
            packed -= p->weight[out], packed_value -= p->value[out];
            cut_density = p->value[out] / p->weight[out];
        }
        worth = packed_value + (whole - packed) * cut_density;
    }
    return total;
}

/* Exports run_RULE, which adds the values of `orders` runs and their squares to `sums`. */
#define EXPORT(rule)                                                                  \
    void run_##rule(const Instance *p, int64_t orders, uint64_t seed, double *sums) { \
        Scratch s = {seed, malloc(4 * p->n), malloc(4 * (p->k + 32)),                 \
                     malloc(8 * (p->n + 1)), malloc(p->n),                            \
                     malloc(8 * wide_size(p->n))};                                    \
        for (int32_t i = 0; i < p->n; i++) s.order[i] = i;                            \
        for (int64_t order = 0; order < orders; order++) {                            \
            shuffle(&s, p->n);                                                        \
            double value = rule(p, &s);                                               \
            sums[0] += value, sums[1] += value * value;                               \
        }                                                                             \
        free(s.order), free(s.best), free(s.tree), free(s.sampled), free(s.wide);     \
    }

EXPORT(virtual)
EXPORT(optimistic)
EXPORT(markup)
EXPORT(babaioff)
EXPORT(kesselheim)
EXPORT(albers)
EXPORT(klimm)
EXPORT(resolve)
EXPORT(patient)
