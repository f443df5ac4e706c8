/* Trellis-coded quantisation, by Viterbi search. Twin: kernels/trellis.py. */
#include "../vector/vector.h"
#include "call.h"

enum { CHUNK = 64, OFFSET_COUNT = 24, TALLIES = 32 };
#define UNREACHED 1e30f
#define ODD_ZERO 1.8f /* up to these sizes, by the state, the even candidate is zero */
#define EVEN_ZERO 2.3f

/* For each state, the two ways into it, each as 2 × the state before + the parity that leads on. */
static const uint8_t ARRIVALS[8][2]
    = {{0, 9}, {4, 13}, {1, 8}, {5, 12}, {7, 10}, {2, 15}, {6, 11}, {3, 14}};

typedef struct {
    float paths[8], best; /* costs are counted against dropping every coefficient */
    uint8_t stop, state; /* the best path so far has this many bands, and ends in this state */
} Block;

typedef struct {
    ptrdiff_t count;
    const float *ac, *distortion_weights;
    const uint8_t *groups, *contexts, *eob, *offset_codes;
    const float *ac_costs; /* [state group][context][symbol] */
    const float *eob_costs; /* [context][flag] */
    const float *offset_bits; /* [state group][symbol][context + shift] */
    int16_t *quantised;
    float *tallies;
    float small_costs[CONTEXTS][8]; /* of the symbols 0 and 1, in each state group */
} Search;

static inline float size_of(float coefficient)
{
    float size = coefficient < 0 ? -coefficient : coefficient;
    return size < 2 * LARGEST_INDEX ? size : 2 * LARGEST_INDEX; /* NaN too */
}

/* The best index of the given parity, in a state that is `odd` or not. */
INLINE int candidate(float size, int odd, int parity)
{
    int below = (int)least((int)((size + (float)odd) * 0.5f), LARGEST_INDEX - 1);
    return parity ? below | 1 : ((below + 1) & -2) * (size > (odd ? ODD_ZERO : EVEN_ZERO));
}

INLINE int value_of(int index, int odd) { return 2 * index - (odd & (index > 0)); }

/* What a coefficient costs, at 2 × the state's group + the parity. Most have only indices 0 and 1.
 */
INLINE Floats branch_costs(const Search *s, float size, float distortion_weights, ptrdiff_t context)
{
    static const float SMALL_VALUES[8] = {0, 2, 0, 2, 0, 1};
    Floats quantised = f_load(SMALL_VALUES), costs = f_load(s->small_costs[context]);
    if (size > ODD_ZERO) {
        float each_value[8] = {0}, each_cost[8] = {0};
        for (int i = 0; i < 6; i++) {
            int group = i / 2, index = candidate(size, group == 2, i % 2);
            each_value[i] = (float)value_of(index, group == 2);
            each_cost[i] = s->ac_costs[(group * CONTEXTS + context) * ALPHABET + symbol_of(index)];
        }
        quantised = f_load(each_value), costs = f_load(each_cost);
    }
    return f_add(
        f_mul(f_mul(quantised, f_sub(quantised, f_all(2 * size))), f_all(distortion_weights)),
        costs);
}

/* Extends a block's paths by one coefficient. Bit s of the result tells how state s was reached. */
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

static void offer_stop(Block *block, int band, float flag)
{
    int state = 0;
    for (int other = 1; other < 8; other++)
        state = block->paths[other] < block->paths[state] ? other : state;
    if (block->paths[state] + flag < block->best)
        block->best = block->paths[state] + flag, block->stop = (uint8_t)band,
        block->state = (uint8_t)state;
}

static void search_forward(
    const Search *s, ptrdiff_t first, int count, Block *blocks, uint8_t trail[][CHUNK])
{
    uint8_t before_eob[CHUNK];
    for (int i = 0; i < count; i++) {
        before_eob[i] = (uint8_t)i;
        blocks[i] = (Block){.best = UNREACHED};
        for (int state = 1; state < 8; state++)
            blocks[i].paths[state] = UNREACHED;
    }
    for (int band = 0; band < BANDS; band++) {
        if (!any_present(s->offset_codes, band))
            continue;
        int kept = 0;
        for (int n = 0; n < count; n++) {
            int i = before_eob[n];
            const float *flags = s->eob_costs
                + 2 * (s->contexts[(SUBBANDS + band) * s->count + first + i] % CONTEXTS);
            offer_stop(blocks + i, band, flags[0]);
            for (int state = 0; state < 8; state++)
                blocks[i].paths[state] += flags[1];
            before_eob[kept] = (uint8_t)i;
            kept += s->eob[first + i] > band;
        }
        count = kept;
        for (int subband = BAND_EDGES[band]; subband < BAND_EDGES[band + 1]; subband++) {
            ptrdiff_t row = subband * s->count + first;
            const float *distortion_weights
                = s->distortion_weights + s->groups[subband] * s->count + first;
            for (int n = 0; n < count && s->offset_codes[subband]; n++) {
                int i = before_eob[n];
                ptrdiff_t context = clamp(
                    s->contexts[row + i] + OFFSETS[s->offset_codes[subband]], 0, CONTEXTS - 1);
                trail[subband][i] = extend(blocks[i].paths,
                    branch_costs(s, size_of(s->ac[row + i]), distortion_weights[i], context));
            }
        }
    }
    for (int n = 0; n < count; n++)
        offer_stop(blocks + before_eob[n], BANDS, 0);
}

static void trace_subband(const Search *s, int subband, ptrdiff_t first, const uint8_t *before_eob,
    int count, Block *blocks, const uint8_t *trail)
{
    float *tallies = s->tallies + subband * TALLIES;
    Floats bits[3] = {f_load(tallies), f_load(tallies + 8), f_load(tallies + 16)};
    for (int n = 0; n < count; n++) {
        int i = before_eob[n];
        ptrdiff_t at = subband * s->count + first + i;
        int arrival = ARRIVALS[blocks[i].state][trail[i] >> blocks[i].state & 1];
        int state = blocks[i].state = (uint8_t)(arrival / 2);
        float size = size_of(s->ac[at]);
        int index = candidate(size, state & 1, arrival & 1), value = value_of(index, state & 1);
        const float *shifted = s->offset_bits + s->contexts[at] % CONTEXTS
            + (STATE_GROUP[state] * ALPHABET + symbol_of(index)) * (CONTEXTS + OFFSET_COUNT);
        for (int v = 0; v < 3; v++)
            bits[v] = f_add(bits[v], f_load(shifted + 8 * v));
        s->quantised[at] = (int16_t)(s->ac[at] < 0 ? -value : value);
        if (value) {
            float distortion_weights
                = s->distortion_weights[s->groups[subband] * s->count + first + i];
            tallies[OFFSET_COUNT] += (float)value * (2 * size - (float)value) * distortion_weights;
            tallies[OFFSET_COUNT + least(value, 3)] += size - (float)value;
            tallies[OFFSET_COUNT + 3 + least(value, 3)] += 1;
        }
    }
    for (int v = 0; v < 3; v++)
        f_store(tallies + 8 * v, bits[v]);
}

static Status trellis_search(Call *call)
{
    Search s = {0};
    int64_t count = s.count = take_number(call, 1, MOST_BLOCKS);
    int groups = (int)take_number(call, 1, SUBBANDS);
    s.ac = INPUT(float, SUBBANDS *count);
    s.distortion_weights = INPUT(float, groups *count);
    s.groups = take_indices(call, SUBBANDS, groups);
    s.contexts = INPUT(uint8_t, ROWS * count);
    s.eob = INPUT(uint8_t, count);
    s.offset_codes = take_indices(call, SUBBANDS, 16);
    s.ac_costs = INPUT(float, 3 * CONTEXTS * ALPHABET);
    s.eob_costs = INPUT(float, CONTEXTS * 2);
    s.offset_bits = INPUT(float, 3 * ALPHABET * (CONTEXTS + OFFSET_COUNT));
    s.quantised = OUTPUT(int16_t, SUBBANDS * count); /* zeros */
    s.tallies = OUTPUT(float, SUBBANDS *TALLIES); /* zeros */
    if (refused(call))
        return BAD_CALL;

    for (int context = 0; context < CONTEXTS; context++)
        for (int i = 0; i < 6; i++)
            s.small_costs[context][i] = s.ac_costs[(i / 2 * CONTEXTS + context) * ALPHABET + i % 2];
    for (ptrdiff_t first = 0; first < count; first += CHUNK) {
        Block blocks[CHUNK];
        uint8_t trail[SUBBANDS][CHUNK], before_eob[CHUNK];
        int some = (int)least(s.count - first, CHUNK);
        search_forward(&s, first, some, blocks, trail);
        for (int band = BANDS - 1; band >= 0; band--) {
            int found = 0;
            for (int i = 0; i < some; i++)
                before_eob[found] = (uint8_t)i, found += blocks[i].stop > band;
            for (int subband = BAND_EDGES[band + 1] - 1; found && subband >= BAND_EDGES[band];
                 subband--)
                if (s.offset_codes[subband])
                    trace_subband(&s, subband, first, before_eob, found, blocks, trail[subband]);
        }
    }
    return DONE;
}
