/* The coarse-to-fine scans. Twins: entropy/colour_classes.py and entropy/aq_map.py. */
#include "coder.h"

enum { UNKNOWN = 255, AQ_MAP = 0 /* in place of a count of classes */ };

typedef struct {
    ptrdiff_t rows, columns;
    uint8_t *values, *known; /* `known` has what earlier passes coded, and UNKNOWN elsewhere */
    Coder coder;
    Table *table;
} Hierarchy;

static int code_class(Hierarchy *h, const int around[4], int given)
{
    int count = h->table->size, votes[MOST_CLASSES + 1] = {0}, winner = 0;
    for (int i = 0; i < 4; i++)
        votes[least(around[i], MOST_CLASSES)]++;
    for (int other = 1; other < count; other++)
        winner = votes[other] > votes[winner] ? other : winner;
    /* Sorted by votes, then by distance from the winner, then by number. */
    int ranking[MOST_CLASSES] = {0}, ranked = 0, place = 0;
    for (int turn = 0; ranked < count; turn++) {
        int next = winner + (turn % 2 ? -(turn + 1) / 2 : turn / 2), at = ranked;
        if (next < 0 || next >= count)
            continue;
        for (ranked++; at && votes[ranking[at - 1]] < votes[next]; at--)
            ranking[at] = ranking[at - 1];
        ranking[at] = next;
    }
    for (int at = 0; at < count; at++)
        place = ranking[at] == given ? at : place;
    return ranking[code_symbol(&h->coder, h->table, 3 * votes[winner] + votes[ranking[1]], place)];
}

static int code_aq_index(Hierarchy *h, const int around[4], int distance, int given)
{
    int count = 0, sum = 0, low = AQ_INDICES, high = 0;
    for (int i = 0; i < 4; i++)
        if (around[i] != UNKNOWN) {
            count++, sum += around[i];
            low = around[i] < low ? around[i] : low, high = around[i] > high ? around[i] : high;
        }
    int predicted = count ? (2 * sum + count) / (2 * count) : AQ_INDICES / 2;
    ptrdiff_t context = (count ? least(high - low, 7) : 7) + 8 * (distance > 1);
    int difference = (given + 48 - predicted) % AQ_INDICES - AQ_INDICES / 2;
    int symbol = code_symbol(
        &h->coder, h->table, context, difference < 0 ? -2 * difference - 1 : 2 * difference);
    return (predicted + AQ_INDICES + (symbol % 2 ? -(symbol + 1) / 2 : symbol / 2)) % AQ_INDICES;
}

static void code_stage(Hierarchy *h, const uint8_t *active, int distance, bool diagonal, bool steps)
{
    static const int8_t WAYS[2][4][2]
        = {{{-1, 0}, {1, 0}, {0, -1}, {0, 1}}, {{-1, -1}, {-1, 1}, {1, -1}, {1, 1}}};
    /* The second round tells later passes what the first one coded. */
    for (int round = 0; round < 2; round++)
        for (ptrdiff_t y = 0; y < h->rows; y += distance)
            for (ptrdiff_t x = diagonal ? y & distance : 0; x < h->columns;
                 x += distance << diagonal) {
                ptrdiff_t at = y * h->columns + x;
                if ((active && !active[at]) || h->known[at] != UNKNOWN)
                    continue;
                if (round) {
                    h->known[at] = h->values[at];
                    continue;
                }
                int around[4];
                for (int i = 0; i < 4; i++) {
                    ptrdiff_t v = y + distance * WAYS[diagonal][i][0],
                              u = x + distance * WAYS[diagonal][i][1];
                    bool inside = v >= 0 && v < h->rows && u >= 0 && u < h->columns;
                    around[i] = inside ? h->known[v * h->columns + u] : UNKNOWN;
                }
                h->values[at] = (uint8_t)(steps ? code_aq_index(h, around, distance, h->values[at])
                                                : code_class(h, around, h->values[at]));
            }
    end_pass(&h->coder), adapt(h->table);
}

static void start_class_table(Table *table, int count)
{
    uint32_t prior[15 * MOST_CLASSES];
    for (int context = 0; context < 15; context++)
        for (int symbol = 0; symbol < count; symbol++) {
            int votes = symbol == 0 ? context / 3 : symbol == 1 ? context % 3 : 0;
            prior[context * count + symbol] = (uint32_t)(512 / (symbol + 1) + 1024 * votes * votes);
        }
    start_table(table, prior, 15, count);
}

static void start_aq_table(Table *table)
{
    uint32_t prior[16 * AQ_INDICES];
    for (uint32_t context = 0; context < 16; context++)
        for (uint32_t symbol = 0, count = 2048, spread = context % 8; symbol < AQ_INDICES;
             symbol++) {
            count = symbol % 2 ? count * (spread + 1) / (spread + 7) : count;
            prior[context * AQ_INDICES + symbol] = 1 + count;
        }
    start_table(table, prior, 16, AQ_INDICES);
}

static size_t hierarchy_scratch_size(ptrdiff_t count) { return sizeof(Table) + (size_t)count; }

/* Codes 2 or more `classes`, or else the AQ_MAP, at the `active` places; NULL means all. */
static void scan_hierarchy(Coder *coder, ptrdiff_t rows, ptrdiff_t columns, int classes,
    uint8_t *values, const uint8_t *active, void *scratch)
{
    Table *table = scratch;
    Hierarchy h = {rows, columns, values, (uint8_t *)(table + 1), *coder, table};
    if (classes == AQ_MAP)
        start_aq_table(table);
    else
        start_class_table(table, classes);
    memset(h.known, UNKNOWN, (size_t)(rows * columns));
    for (int stage = 1; stage < 8; stage++)
        code_stage(&h, active, 8 >> stage / 2, stage % 2 == 0, classes == AQ_MAP);
    *coder = h.coder;
}
