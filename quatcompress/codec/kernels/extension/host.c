/* The decoder's host, made of a Python object's methods. kernels/host.py has that object. */
#include <Python.h>
#include <stdlib.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

#include "decoder/decoder.h"

typedef struct {
    PyObject *object;
    PyThread_type_lock lock; /* of `error` */
    PyObject *error[3]; /* the first exception that a method raised: type, value and traceback */
} PythonHost;

static void *allocate_memory(void *context, size_t size)
{
    (void)context;
    uint8_t *memory = malloc(size);
#ifdef MADV_HUGEPAGE
    /* As NumPy does. Far fewer pages must then be faulted in. */
    size_t to_page = -(uintptr_t)memory % 4096;
    if (memory && size >= 4 << 20)
        madvise(memory + to_page, size - to_page, MADV_HUGEPAGE);
#endif
    return memory;
}

static void release_memory(void *context, void *memory) { (void)context, free(memory); }

/* Keeps any exception for the thread that called `decode`, and gives up the GIL. */
static void leave_python(PythonHost *host, PyGILState_STATE state)
{
    PyThread_acquire_lock(host->lock, WAIT_LOCK);
    if (!host->error[0])
        PyErr_Fetch(host->error, host->error + 1, host->error + 2);
    PyThread_release_lock(host->lock);
    PyErr_Clear();
    PyGILState_Release(state);
}

/* The method returns an array that it keeps for good. */
static const QczModel *get_model(void *context, int number)
{
    PythonHost *host = context;
    PyGILState_STATE state = PyGILState_Ensure();
    PyObject *array = PyObject_CallMethod(host->object, "model", "i", number);
    const QczModel *model = NULL;
    Py_buffer view;
    if (array && !PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)) {
        model = (size_t)view.len == qcz_model_size() ? view.buf : NULL;
        PyBuffer_Release(&view);
    }
    Py_XDECREF(array);
    leave_python(host, state);
    return model;
}

static bool expand(PythonHost *host, const char *method, const uint8_t *in, size_t in_size,
    uint8_t *out, size_t out_size)
{
    PyGILState_STATE state = PyGILState_Ensure();
    PyObject *expanded = PyObject_CallMethod(
        host->object, method, "y#n", in, (Py_ssize_t)in_size, (Py_ssize_t)out_size);
    bool fits = false;
    Py_buffer view;
    if (expanded && !PyObject_GetBuffer(expanded, &view, PyBUF_C_CONTIGUOUS)) {
        if ((fits = (size_t)view.len == out_size))
            memcpy(out, view.buf, out_size);
        PyBuffer_Release(&view);
    }
    Py_XDECREF(expanded);
    leave_python(host, state);
    return fits;
}

static bool expand_deflate(
    void *host, const uint8_t *in, size_t in_size, uint8_t *out, size_t out_size)
{
    return expand(host, "inflate", in, in_size, out, out_size);
}

static bool expand_webp(
    void *host, const uint8_t *in, size_t in_size, uint8_t *out, size_t out_size)
{
    return expand(host, "webp", in, in_size, out, out_size);
}

/* A job's tasks, as Python's threads get them. After Ctrl-C, Python does not wait for its threads.
 * So this outlives the job, and lets no task start once it is closed. */
typedef struct {
    QczTask *task;
    void *job;
    size_t count, running;
    bool closed;
    PyThread_type_lock lock,
        finished; /* the second is held until the last task ends after closing */
} Gate;

static void free_gate(Gate *gate)
{
    if (gate && gate->lock)
        PyThread_free_lock(gate->lock);
    if (gate && gate->finished)
        PyThread_free_lock(gate->finished);
    free(gate);
}

static void free_gate_capsule(PyObject *capsule)
{
    free_gate(PyCapsule_GetPointer(capsule, "gate"));
}

static PyObject *new_gate(QczTask *task, void *job, size_t count)
{
    Gate *gate = malloc(sizeof *gate);
    if (gate)
        *gate = (Gate){
            task, job, count, 0, false, PyThread_allocate_lock(), PyThread_allocate_lock()};
    PyObject *capsule = gate && gate->lock && gate->finished
        ? PyCapsule_New(gate, "gate", free_gate_capsule)
        : PyErr_NoMemory();
    if (capsule)
        PyThread_acquire_lock(gate->finished, WAIT_LOCK);
    else
        free_gate(gate);
    return capsule;
}

static PyObject *pass_gate(PyObject *capsule, PyObject *number)
{
    Gate *gate = PyCapsule_GetPointer(capsule, "gate");
    size_t index = PyLong_AsSize_t(number);
    if (PyErr_Occurred())
        return NULL;
    PyThreadState *state = PyEval_SaveThread();
    PyThread_acquire_lock(gate->lock, WAIT_LOCK);
    if (!gate->closed && index < gate->count) {
        gate->running++;
        PyThread_release_lock(gate->lock);
        gate->task(gate->job, index);
        PyThread_acquire_lock(gate->lock, WAIT_LOCK);
        if (!--gate->running && gate->closed)
            PyThread_release_lock(gate->finished);
    }
    PyThread_release_lock(gate->lock);
    PyEval_RestoreThread(state);
    Py_RETURN_NONE;
}

static void close_gate(Gate *gate)
{
    PyThreadState *state = PyEval_SaveThread();
    PyThread_acquire_lock(gate->lock, WAIT_LOCK);
    bool busy = gate->running;
    gate->closed = true;
    PyThread_release_lock(gate->lock);
    if (busy)
        PyThread_acquire_lock(gate->finished, WAIT_LOCK);
    PyThread_release_lock(gate->finished);
    PyEval_RestoreThread(state);
}

static bool run_tasks(void *context, const char *stage, QczTask *task, void *job, size_t count)
{
    static PyMethodDef PASS_GATE = {"task", pass_gate, METH_O, NULL};
    PythonHost *host = context;
    PyGILState_STATE state = PyGILState_Ensure();
    PyObject *gate = new_gate(task, job, count),
             *function = gate ? PyCFunction_New(&PASS_GATE, gate) : NULL;
    PyObject *done = function
        ? PyObject_CallMethod(host->object, "run", "sOn", stage, function, (Py_ssize_t)count)
        : NULL;
    bool completed = done;
    if (gate)
        close_gate(PyCapsule_GetPointer(gate, "gate"));
    Py_XDECREF(done);
    Py_XDECREF(function);
    Py_XDECREF(gate);
    leave_python(host, state);
    return completed;
}

/* Without the GIL. It leaves an exception set if one of the object's methods raised it. */
static QczResult decode_with(PyObject *object, Py_buffer file, Request request, QczImage *image)
{
    PythonHost own = {object, PyThread_allocate_lock(), {NULL}};
    QczHost host = {&own, UINT64_MAX, allocate_memory, release_memory, get_model, expand_deflate,
        expand_webp, run_tasks};
    if (!own.lock)
        return NO_MEMORY;
    PyThreadState *state = PyEval_SaveThread();
    QczResult result = qcz_decode_request(&host, file.buf, (size_t)file.len, request, image);
    PyEval_RestoreThread(state);
    PyThread_free_lock(own.lock);
    PyErr_Restore(own.error[0], own.error[1], own.error[2]);
    return result;
}
