/* Unpacking a model file, which models/export.py writes: a list of integers, each as a zigzag
 * LEB128, in the order in which they are read here. */
#include "decoder.h"

static int32_t take_integer(Bytes *file)
{
    uint32_t zigzag = 0, byte = 128;
    for (int shift = 0; byte >= 128 && shift < 28; shift += 7)
        byte = take_unsigned(file, 1), zigzag |= (byte & 127) << shift;
    return (int32_t)(zigzag >> 1) ^ -(int32_t)(zigzag & 1);
}

static void take_integers(Bytes *file, int32_t *to, int count)
{
    for (int at = 0; at < count; at++)
        to[at] = take_integer(file);
}

static void take_prior(Bytes *file, uint32_t *to, int count)
{
    for (int at = 0; at < count; at++)
        to[at] = (uint32_t)take_integer(file) % (1 << 20);
}

static void take_weights(Bytes *file, int16_t *to, int outputs, int inputs)
{
    for (int output = 0; output < outputs; output++)
        for (int input = 0; input < inputs; input++)
            to[(input / 2 * outputs + output) * 2 + input % 2] = (int16_t)take_integer(file);
}

static void take_network(Bytes *file, Network *network, int rows)
{
    int width = network->width = take_integer(file) == 16 ? 16 : 32;
    take_weights(file, network->first, width, 40);
    take_integers(file, network->first_bias, rows * 2 * width);
    take_weights(file, network->second, 16, width), take_integers(file, network->second_bias, 16);
    take_weights(file, network->last, 1, 16), take_integers(file, network->last_bias, rows * 2);
}

static void take_mixing(Bytes *file, int16_t *mixing)
{
    for (int row = 0; row < ROWS; row++)
        for (int sum = 0; sum < 7; sum++)
            for (int input = 0; input < SUBBANDS + SIDE_PLANES; input++) {
                int plane = input < SUBBANDS ? 0 : input - SUBBANDS, number = sum + (sum >= 3);
                int source = input < SUBBANDS ? input : SUBBANDS + plane / 2;
                mixing[(row * SOURCES + source) * 16 + 2 * number + plane % 2]
                    = (int16_t)take_integer(file);
            }
}

/* The kernel is transformed by Winograd's G for F(4, 3), at the points 0, ±1, ±2 and ∞. */
static void take_filter_layer(Bytes *file, Model *model, int layer)
{
    static const int G[6][3]
        = {{6, 0, 0}, {-4, -4, -4}, {-4, 4, -4}, {1, 2, 4}, {1, -2, 4}, {0, 0, 24}};
    for (int output = 0; output < FILTER_CHANNELS; output++)
        for (int input = 0; input < FILTER_CHANNELS; input++) {
            int32_t taps[9];
            take_integers(file, taps, 9);
            for (int entry = 0; entry < 36; entry++) {
                double sum = 0;
                for (int tap = 0; tap < 9; tap++)
                    sum += (double)taps[tap] * G[entry / 6][tap / 3] * G[entry % 6][tap % 3];
                model->kernels[layer][entry][input][output] = (float)(sum / (24 * 24 * 4096));
            }
        }
    for (int cell = 0; cell < 16; cell++)
        for (int output = 0; output < FILTER_CHANNELS; output++)
            model->biases[layer][cell / 4][cell % 4][output] = (float)take_integer(file) / 4096;
}

static void make_postfilter(float postfilter[64])
{
    /* Gauss-Jordan elimination leaves the inverse of the lapping matrix V on the right. */
    double v[4][8] = {{1170, 517, 163, 163, 1024, 0, 0, 0}, {-548, 1080, 297, 138, 0, 1024, 0, 0},
        {-11, -259, 1121, 183, 0, 0, 1024, 0}, {-32, -41, -86, 1147, 0, 0, 0, 1024}};
    for (int pivot = 0; pivot < 4; pivot++)
        for (int row = 0; row < 4; row++)
            for (int column = 7; column >= 0 && row != pivot; column--)
                v[row][column]
                    -= column < pivot ? 0 : v[row][pivot] / v[pivot][pivot] * v[pivot][column];
    for (int i = 0; i < 4; i++)
        for (int j = 0; j < 4; j++) {
            double inverse = v[i][4 + j] / v[i][i];
            float near = (float)(((i == j) + inverse) / 2), far = (float)(((i == j) - inverse) / 2);
            postfilter[8 * (3 - j) + 3 - i] = postfilter[8 * (4 + j) + 4 + i] = near;
            postfilter[8 * (4 + j) + 3 - i] = postfilter[8 * (3 - j) + 4 + i] = far;
        }
}

static void make_inverse_dct(float matrix[64])
{
    for (int x = 0; x < 8; x++)
        for (int u = 0; u < 8; u++) {
            double cosine = -cosine_of(((2 * x + 1) * u % 32 - 16) * PI / 16);
            matrix[8 * x + u] = (float)(cosine / (u ? 2 : square_root(8)) / DCT_GAINS[u]);
        }
}

size_t qcz_model_size(void) { return sizeof(Model); }

QczResult qcz_load_model(const uint8_t *file, size_t size, QczModel *model)
{
    const QczResult unsound
        = FAILED(QCZ_BAD_ARGUMENT, "not a model file of this release; export the models again");
    Bytes bytes = {file, size, false};
    if (!size)
        return unsound;
    memset(model, 0, sizeof *model);
    int32_t number = take_integer(&bytes);
    for (int subband = 0; subband < SUBBANDS; subband++) {
        int place = (int)((uint32_t)take_integer(&bytes) % SUBBANDS), frequency = 1 + place % 63;
        model->subbands[place] = (uint8_t)subband;
        model->kinds[subband] = place >= 63 ? 2 : frequency / 8 + frequency % 8 > 3;
    }
    for (int at = 24; at < 64 * 24; at++)
        model->slopes[at] = (float)take_integer(&bytes) / 4096;
    take_network(&bytes, &model->dc, 12), take_network(&bytes, &model->ac, ROWS);
    take_mixing(&bytes, model->mixing);
    take_prior(&bytes, model->dc_prior, CONTEXTS * ALPHABET);
    take_prior(&bytes, model->ac_prior, 3 * CONTEXTS * ALPHABET);
    take_prior(&bytes, model->eob_prior, CONTEXTS * 2);
    model->layers = take_integer(&bytes) == 2 ? 2 : MOST_LAYERS;
    for (int layer = 0; layer < model->layers; layer++)
        take_filter_layer(&bytes, model, layer);
    make_postfilter(model->postfilter), make_inverse_dct(model->inverse_dct);
    if (bytes.overrun || bytes.size)
        return unsound;
    model->number = number;
    return SOUND;
}
