/* Sharing a job's pieces among the host's threads. */
#include "decoder.h"

typedef struct {
    const QczHost *host;
    Work *work;
    void *job;
    QczResult *results;
} Tasks;

static void run_task(void *given, size_t index)
{
    const Tasks *tasks = given;
    Arena scratch = {tasks->host, NULL};
    tasks->results[index] = tasks->work(tasks->job, (ptrdiff_t)index, &scratch);
    release(&scratch);
}

QczResult qcz_run(const QczHost *host, const char *stage, Work *work, void *job, ptrdiff_t count)
{
    const QczResult cancelled = FAILED(QCZ_CANCELLED, "decoding was cancelled");
    Arena arena = {host, NULL};
    Tasks tasks = {host, work, job, allocate(&arena, (size_t)count * sizeof(QczResult))};
    if (!tasks.results)
        return NO_MEMORY;
    for (ptrdiff_t index = 0; index < count; index++)
        tasks.results[index] = cancelled;
    QczResult result = SOUND;
    if (host->run && !host->run(host->context, stage, run_task, &tasks, (size_t)count))
        result = cancelled;
    for (ptrdiff_t index = 0; index < count && !result.status; index++) {
        if (!host->run)
            run_task(&tasks, (size_t)index);
        result = tasks.results[index];
    }
    release(&arena);
    return result;
}
