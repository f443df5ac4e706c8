/* Trellis-coded quantisation, by Viterbi search. Twin: entropy/search.py. */
#include "trellis.h"
#include "vector.h"

enum { CHUNK = 64, SHIFTS = 24, TALLIES = 32 };
#define UNREACHED 1e30f
#define ODD_ZERO 1.8f /* up to these sizes, by the state, the even candidate is zero */
#define EVEN_ZERO 2.3f

/* For each state, the two ways into it, each as 2 × the state before + the parity that leads on. */
static const uint8_t ARRIVALS[8][2]
    = {{0, 9}, {4, 13}, {1, 8}, {5, 12}, {7, 10}, {2, 15}, {6, 11}, {3, 14}};

typedef struct {
    float paths[8], best; /* costs are counted against dropping every weight */
    uint8_t stop, state; /* the best path so far has this many bands, and ends in this state */
} Patch;

typedef struct {
    ptrdiff_t count;
    const float *weights, *importance;
    const uint8_t *groups, *contexts, *lengths, *modes;
    const float *weight_costs; /* [state group][context][symbol] */
    const float *flag_costs; /* [context][flag] */
    const float *shifted_bits; /* [state group][symbol][context + shift] */
    int16_t *levels;
    float *tallies;
    float small_costs[CONTEXTS][8]; /* of the symbols 0 and 1, in each state group */
} Search;

static inline float size_of(float weight)
{
    float size = weight < 0 ? -weight : weight;
    return size < 2 * LARGEST_INDEX ? size : 2 * LARGEST_INDEX; /* NaN too */
}

/* The best index of the given parity, in a state that is `odd` or not. */
INLINE int candidate(float size, int odd, int parity)
{
    int below = (int)least((int)((size + (float)odd) * 0.5f), LARGEST_INDEX - 1);
    return parity ? below | 1 : ((below + 1) & -2) * (size > (odd ? ODD_ZERO : EVEN_ZERO));
}

INLINE int level_of(int index, int odd) { return 2 * index - (odd & (index > 0)); }

/* What a weight costs, at 2 × the state's group + the parity. Most have only indices 0 and 1. */
INLINE Floats branch_costs(const Search *s, float size, float importance, ptrdiff_t context)
{
    static const float SMALL_LEVELS[8] = {0, 2, 0, 2, 0, 1};
    Floats levels = f_load(SMALL_LEVELS), costs = f_load(s->small_costs[context]);
    if (size > ODD_ZERO) {
        float each_level[8] = {0}, each_cost[8] = {0};
        for (int i = 0; i < 6; i++) {
            int group = i / 2, index = candidate(size, group == 2, i % 2);
            each_level[i] = (float)level_of(index, group == 2);
            each_cost[i]
                = s->weight_costs[(group * CONTEXTS + context) * ALPHABET + symbol_of(index)];
        }
        levels = f_load(each_level), costs = f_load(each_cost);
    }
    return f_add(f_mul(f_mul(levels, f_sub(levels, f_all(2 * size))), f_all(importance)), costs);
}

/* Extends a patch's paths by one weight. Bit s of the result tells how state s was reached. */
INLINE uint8_t extend(float paths[8], Floats branches)
{
    Floats ways[2];
    for (int way = 0; way < 2; way++) {
        int32_t from[8], by[8];
        for (int state = 0; state < 8; state++) {
            from[state] = ARRIVALS[state][way] / 2;
            by[state] = 2 * STATE_GROUP[from[state]] + ARRIVALS[state][way] % 2;
        }
        ways[way] = f_add(f_pick(f_load(paths), from), f_pick(branches, by));
    }
    f_store(paths, f_min(ways[1], ways[0]));
    return f_below(ways[1], ways[0]);
}

static void offer_stop(Patch *patch, int band, float flag)
{
    int state = 0;
    for (int other = 1; other < 8; other++)
        state = patch->paths[other] < patch->paths[state] ? other : state;
    if (patch->paths[state] + flag < patch->best)
        patch->best = patch->paths[state] + flag, patch->stop = (uint8_t)band,
        patch->state = (uint8_t)state;
}

static void search_forward(
    const Search *s, ptrdiff_t first, int count, Patch *patches, uint8_t trail[][CHUNK])
{
    uint8_t playing[CHUNK];
    for (int i = 0; i < count; i++) {
        playing[i] = (uint8_t)i;
        patches[i] = (Patch){.best = UNREACHED};
        for (int state = 1; state < 8; state++)
            patches[i].paths[state] = UNREACHED;
    }
    for (int band = 0; band < BANDS; band++) {
        if (!any_present(s->modes, band))
            continue;
        int kept = 0;
        for (int n = 0; n < count; n++) {
            int i = playing[n];
            const float *flags = s->flag_costs
                + 2 * (s->contexts[(MAPS + band) * s->count + first + i] % CONTEXTS);
            offer_stop(patches + i, band, flags[0]);
            for (int state = 0; state < 8; state++)
                patches[i].paths[state] += flags[1];
            playing[kept] = (uint8_t)i;
            kept += s->lengths[first + i] > band;
        }
        count = kept;
        for (int map = BAND_EDGES[band]; map < BAND_EDGES[band + 1]; map++) {
            ptrdiff_t row = map * s->count + first;
            const float *importance = s->importance + s->groups[map] * s->count + first;
            for (int n = 0; n < count && s->modes[map]; n++) {
                int i = playing[n];
                ptrdiff_t context
                    = clamp(s->contexts[row + i] + OFFSETS[s->modes[map]], 0, CONTEXTS - 1);
                trail[map][i] = extend(patches[i].paths,
                    branch_costs(s, size_of(s->weights[row + i]), importance[i], context));
            }
        }
    }
    for (int n = 0; n < count; n++)
        offer_stop(patches + playing[n], BANDS, 0);
}

static void trace_map(const Search *s, int map, ptrdiff_t first, const uint8_t *playing, int count,
    Patch *patches, const uint8_t *trail)
{
    float *tallies = s->tallies + map * TALLIES;
    Floats bits[3] = {f_load(tallies), f_load(tallies + 8), f_load(tallies + 16)};
    for (int n = 0; n < count; n++) {
        int i = playing[n];
        ptrdiff_t at = map * s->count + first + i;
        int arrival = ARRIVALS[patches[i].state][trail[i] >> patches[i].state & 1];
        int state = patches[i].state = (uint8_t)(arrival / 2);
        float size = size_of(s->weights[at]);
        int index = candidate(size, state & 1, arrival & 1), level = level_of(index, state & 1);
        const float *shifted = s->shifted_bits + s->contexts[at] % CONTEXTS
            + (STATE_GROUP[state] * ALPHABET + symbol_of(index)) * (CONTEXTS + SHIFTS);
        for (int v = 0; v < 3; v++)
            bits[v] = f_add(bits[v], f_load(shifted + 8 * v));
        s->levels[at] = (int16_t)(s->weights[at] < 0 ? -level : level);
        if (level) {
            float importance = s->importance[s->groups[map] * s->count + first + i];
            tallies[SHIFTS] += (float)level * (2 * size - (float)level) * importance;
            tallies[SHIFTS + least(level, 3)] += size - (float)level;
            tallies[SHIFTS + 3 + least(level, 3)] += 1;
        }
    }
    for (int v = 0; v < 3; v++)
        f_store(tallies + 8 * v, bits[v]);
}

static Status search(Call *call)
{
    Search s = {0};
    int64_t count = s.count = take_number(call, 1, MOST_PATCHES);
    int groups = (int)take_number(call, 1, MAPS);
    s.weights = INPUT(float, MAPS *count);
    s.importance = INPUT(float, groups *count);
    s.groups = take_indices(call, MAPS, groups);
    s.contexts = INPUT(uint8_t, ROWS *count);
    s.lengths = INPUT(uint8_t, count);
    s.modes = take_indices(call, MAPS, 16);
    s.weight_costs = INPUT(float, 3 * CONTEXTS * ALPHABET);
    s.flag_costs = INPUT(float, CONTEXTS * 2);
    s.shifted_bits = INPUT(float, 3 * ALPHABET * (CONTEXTS + SHIFTS));
    s.levels = OUTPUT(int16_t, MAPS *count); /* zeros */
    s.tallies = OUTPUT(float, MAPS *TALLIES); /* zeros */
    if (refused(call))
        return BAD_CALL;

    for (int context = 0; context < CONTEXTS; context++)
        for (int i = 0; i < 6; i++)
            s.small_costs[context][i]
                = s.weight_costs[(i / 2 * CONTEXTS + context) * ALPHABET + i % 2];
    for (ptrdiff_t first = 0; first < count; first += CHUNK) {
        Patch patches[CHUNK];
        uint8_t trail[MAPS][CHUNK], playing[CHUNK];
        int some = (int)least(s.count - first, CHUNK);
        search_forward(&s, first, some, patches, trail);
        for (int band = BANDS - 1; band >= 0; band--) {
            int found = 0;
            for (int i = 0; i < some; i++)
                playing[found] = (uint8_t)i, found += patches[i].stop > band;
            for (int map = BAND_EDGES[band + 1] - 1; found && map >= BAND_EDGES[band]; map--)
                if (s.modes[map])
                    trace_map(&s, map, first, playing, found, patches, trail[map]);
        }
    }
    return DONE;
}
