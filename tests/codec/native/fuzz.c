/* A libFuzzer target over every kernel.
 *
 * A case picks one of the recorded calls and edits it: any byte of any array but the model's, any
 * array's length, and any number. That covers whatever a file could make Python pass.
 * Byte 0 and 1 pick the call and the kernels. Each 8 bytes after them are an edit.
 */
#include "calls.h"

enum { MOST_CALLS = 512 };
static Recorded calls[MOST_CALLS];
static int call_count;

int LLVMFuzzerInitialize(int *count, char ***words)
{
    (void)count, (void)words;
    FILE *file = fopen(getenv("QUATCOMPRESS_CALLS"), "rb");
    while (file && call_count < MOST_CALLS && read_call(file, calls + call_count))
        call_count++;
    if (!call_count)
        abort();
    return fclose(file);
}

static void edit(Argument *argument, Kind kind, const uint8_t *bytes)
{
    int how = bytes[0] % 8;
    size_t place = bytes[1] | bytes[2] << 8 | bytes[3] << 16;
    int16_t small;
    memcpy(&small, bytes + 4, sizeof small);
    if (kind == NUMBER) {
        argument->value
            = how < 6 ? argument->value / 2 * 2 + small % 5 : small * ((int64_t)1 << place % 48);
    } else if (kind != MODEL && argument->value && how == 7) {
        argument->value -= 1 + (int64_t)(place % (size_t)argument->value);
        argument->data = realloc(argument->data, (size_t)argument->value + !argument->value);
    } else if (kind != MODEL && argument->value) {
        size_t start = place % (size_t)argument->value,
               length = how < 4 ? 1 + how % 3 : 1 << 4 * (how - 3);
        for (size_t i = 0; i < length && start + i < (size_t)argument->value; i++)
            ((uint8_t *)argument->data)[start + i]
                = (uint8_t)(bytes[4 + i % 3] + i / 3 * bytes[1] * (how == 5));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 2)
        return 0;
    const char *instructions;
    const Kernel *vector = vector_kernels(&instructions);
    const Recorded *call = calls + (data[0] | data[1] / 8 << 8) % call_count;
    Argument arguments[48];
    for (int i = 0; i < call->count; i++) {
        Head head = call->heads[i];
        arguments[i] = (Argument){call->before[i], head.value, head.kind != MODEL};
        if (head.kind != NUMBER && head.kind != MODEL)
            arguments[i].data = malloc((size_t)head.value + !head.value);
        if (head.kind > MODEL)
            memcpy(arguments[i].data, call->before[i], (size_t)head.value);
    }
    for (size_t at = 2; at + 8 <= size; at += 8) {
        int i = data[at] % call->count;
        edit(arguments + i, (Kind)call->heads[i].kind, data + at + 1);
    }
    run(vector && data[1] % 8 ? vector : plain_kernels(), call, arguments);
    for (int i = 0; i < call->count; i++)
        if (call->heads[i].kind != MODEL)
            free(arguments[i].data);
    return 0;
}
