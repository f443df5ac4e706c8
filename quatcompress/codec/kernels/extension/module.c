/* The Python module. kernels/_native.pyi says what each function does. */
#define PY_SSIZE_T_CLEAN
#include "host.c"

#include "encoder/call.h"

enum { MOST_ARGUMENTS = 48 };
static const Build *(*const BUILDS[])(void)
    = {qcz_avx512_build, qcz_vector_build, qcz_plain_build, NULL};

static const Build *find_build(PyObject *name)
{
    for (int at = 0; BUILDS[at] && PyUnicode_Check(name); at++)
        if (BUILDS[at]() && !PyUnicode_CompareWithASCIIString(name, BUILDS[at]()->name))
            return BUILDS[at]();
    return NULL;
}

static const Kernel *find_kernel(const Build *build, PyObject *name)
{
    for (const Kernel *kernel = build ? build->kernels : NULL;
         kernel && kernel->name && PyUnicode_Check(name); kernel++)
        if (!PyUnicode_CompareWithASCIIString(name, kernel->name))
            return kernel;
    return NULL;
}

static PyObject *run(PyObject *module, PyObject *const *given, Py_ssize_t count)
{
    (void)module;
    const Kernel *kernel = count >= 2 && count - 2 <= MOST_ARGUMENTS
        ? find_kernel(find_build(given[0]), given[1])
        : NULL;
    if (!kernel)
        return PyErr_Format(PyExc_TypeError, "there is no such kernel");

    Argument arguments[MOST_ARGUMENTS];
    Py_buffer views[MOST_ARGUMENTS];
    int held = 0;
    for (Py_ssize_t at = 2; at < count && !PyErr_Occurred(); at++) {
        if (PyLong_Check(given[at])) {
            arguments[at - 2] = (Argument){NULL, PyLong_AsLongLong(given[at]), false};
        } else if (!PyObject_GetBuffer(given[at], views + held, PyBUF_C_CONTIGUOUS)) {
            arguments[at - 2] = (Argument){views[held].buf, views[held].len, !views[held].readonly};
            held++;
        }
    }
    PyObject *result = NULL;
    if (!PyErr_Occurred()) {
        Call call = {arguments, arguments + count - 2, false};
        PyThreadState *state = PyEval_SaveThread();
        Status status = kernel->run(&call);
        PyEval_RestoreThread(state);
        result = PyLong_FromLong(status);
    }
    while (held)
        PyBuffer_Release(views + --held);
    return result;
}

static PyObject *builds(PyObject *module, PyObject *unused)
{
    (void)module, (void)unused;
    PyObject *names = PyList_New(0);
    for (int at = 0; names && BUILDS[at]; at++) {
        PyObject *name = BUILDS[at]() ? PyUnicode_FromString(BUILDS[at]()->name) : NULL;
        if (PyErr_Occurred() || (name && PyList_Append(names, name)))
            Py_CLEAR(names);
        Py_XDECREF(name);
    }
    return names;
}

static PyObject *model_size(PyObject *module, PyObject *unused)
{
    (void)module, (void)unused;
    return PyLong_FromSize_t(qcz_model_size());
}

static PyObject *load_model(PyObject *module, PyObject *arguments)
{
    (void)module;
    Py_buffer file, model;
    if (!PyArg_ParseTuple(arguments, "y*w*", &file, &model))
        return NULL;
    bool loaded = (size_t)model.len == qcz_model_size() && (uintptr_t)model.buf % 64 == 0
        && !qcz_load_model(file.buf, (size_t)file.len, model.buf).status;
    PyBuffer_Release(&file), PyBuffer_Release(&model);
    return loaded ? Py_NewRef(Py_None) : PyErr_Format(PyExc_ValueError, "the model does not load");
}

/* Returns false with an exception set. The host's `refuse` raises the decoder's own. */
static bool decode_or_raise(
    PyObject *build, PyObject *host, Py_buffer *file, Request request, QczImage *image)
{
    request.build = find_build(build);
    QczResult result = request.build ? decode_with(host, *file, request, image)
                                     : FAILED(QCZ_BAD_ARGUMENT, "there is no such build");
    PyBuffer_Release(file);
    if (result.status == QCZ_NO_MEMORY && !PyErr_Occurred())
        PyErr_NoMemory();
    if (result.status && !PyErr_Occurred())
        Py_XDECREF(PyObject_CallMethod(host, "refuse", "s", result.message));
    return !result.status;
}

static void free_pixels(PyObject *capsule) { free(PyCapsule_GetPointer(capsule, "pixels")); }

static PyObject *decode(PyObject *module, PyObject *arguments)
{
    (void)module;
    PyObject *build, *host;
    Py_buffer file;
    int format, preview;
    QczImage image;
    if (!PyArg_ParseTuple(arguments, "OOy*ip", &build, &host, &file, &format, &preview)
        || !decode_or_raise(
            build, host, &file, (Request){NULL, (QczFormat)format, preview, NULL}, &image))
        return NULL;
    PyObject *owner = PyCapsule_New(image.pixels, "pixels", free_pixels);
    if (!owner)
        free(image.pixels);
    return owner
        ? Py_BuildValue("NNII", owner, PyLong_FromVoidPtr(image.pixels), image.height, image.width)
        : NULL;
}

static PyObject *breakdown(PyObject *module, PyObject *arguments)
{
    (void)module;
    PyObject *build, *host;
    Py_buffer file;
    Breakdown found = {{0}, 0, 0, 0};
    const double *bits = found.bits;
    QczImage none;
    if (!PyArg_ParseTuple(arguments, "OOy*", &build, &host, &file)
        || !decode_or_raise(build, host, &file, (Request){NULL, QCZ_RGB_8, false, &found}, &none))
        return NULL;
    return Py_BuildValue("iii(ddddddd)", found.rank, found.classes, found.model, bits[0], bits[1],
        bits[2], bits[3], bits[4], bits[5], bits[6]);
}

static PyMethodDef METHODS[] = {
    {"run", (PyCFunction)(void (*)(void))run, METH_FASTCALL, NULL},
    {"builds", builds, METH_NOARGS, NULL},
    {"model_size", model_size, METH_NOARGS, NULL},
    {"load_model", load_model, METH_VARARGS, NULL},
    {"decode", decode, METH_VARARGS, NULL},
    {"breakdown", breakdown, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef_Slot SLOTS[] = {
#ifdef Py_GIL_DISABLED
    {Py_mod_gil, Py_MOD_GIL_NOT_USED}, /* the kernels keep no state between calls */
#endif
    {0, NULL},
};

static PyModuleDef MODULE = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "_native", .m_methods = METHODS, .m_slots = SLOTS};

PyMODINIT_FUNC PyInit__native(void) { return PyModuleDef_Init(&MODULE); }
