/* A small FMI importer that shares no code with orcloop or FMPy, for Linux and Windows.
 *
 * It reads a plan from standard input, which lists loops of an FMI 2 plant and a controller:
 *     SAMPLES SAMPLE_TIME LOOPS
 *     then for each loop: PLANT CONTROLLER WIRES_TO_CONTROLLER WIRES_TO_PLANT
 * An FMU is VERSION GUID LIBRARY, up to the line's end. Wires are a count, then pairs of value references.
 *
 * It runs all loops interleaved, and prints the commands: the whole run; its second half again, from saved
 * states; and the whole run again, after a reset.
 */
#include <stdio.h>
#include <stdlib.h>

#include "fmi2Functions.h"
#include "fmi3Functions.h"

#ifdef _WIN32
#include <windows.h>
#define load(path) LoadLibraryA(path)
#define symbol GetProcAddress
#define unload FreeLibrary
#else
#include <dlfcn.h>
#define load(path) dlopen(path, RTLD_NOW)
#define symbol dlsym
#define unload dlclose
#endif

enum { MOST = 32 };

typedef struct { int version; void *library, *instance; char *saved; size_t saved_size; } Fmu;
typedef struct { size_t count; unsigned from[MOST], to[MOST]; } Wires;
typedef struct { Fmu plant, controller; Wires signals, commands; } Loop;

static void require(bool holds, const char *what) {
    if (!holds) {
        fprintf(stderr, "failed: %s\n", what);
        exit(1);
    }
}

static void *find(Fmu *fmu, const char *name) {
    void *function = (void *)symbol(fmu->library, name);
    require(function, name);
    return function;
}

#define FUNCTION(fmu, name) ((name##TYPE *)find(fmu, #name))
#define CALL(fmu, name, ...) require(FUNCTION(fmu, name)((fmu)->instance, ##__VA_ARGS__) == 0, #name)
#define EITHER(fmu, two, three, ...) \
    ((fmu)->version == 2 ? CALL(fmu, fmi2##two, ##__VA_ARGS__) : CALL(fmu, fmi3##three, ##__VA_ARGS__))

static void open_fmu(Fmu *fmu) {
    static const fmi2CallbackFunctions callbacks = {NULL, calloc, free, NULL, NULL};
    char guid[64], path[1024];
    require(scanf("%d %63s %1023[^\r\n]", &fmu->version, guid, path) == 3, "reading an FMU");
    require((fmu->library = load(path)), path);
    fmu->instance = fmu->version == 2
        ? FUNCTION(fmu, fmi2Instantiate)("one", fmi2CoSimulation, guid, "", &callbacks, 0, 0)
        : FUNCTION(fmu, fmi3InstantiateCoSimulation)("one", guid, "", 0, 0, 0, 0, NULL, 0, NULL, NULL, NULL);
    require(fmu->instance, "instantiating");
}

static void read_wires(Wires *wires) {
    int count;
    require(scanf("%d", &count) == 1 && count <= MOST, "reading wires");
    for (wires->count = 0; (int)wires->count < count; wires->count++)
        require(scanf("%u %u", wires->from + wires->count, wires->to + wires->count) == 2, "reading a wire");
}

static void initialise(Fmu *fmu) {
    if (fmu->version == 2) {
        CALL(fmu, fmi2SetupExperiment, 0, 0, 0, 0, 0);
        CALL(fmu, fmi2EnterInitializationMode);
    } else {
        CALL(fmu, fmi3EnterInitializationMode, 0, 0, 0, 0, 0);
    }
    EITHER(fmu, ExitInitializationMode, ExitInitializationMode);
}

static void transfer(Fmu *from, Fmu *to, const Wires *wires, double *values) {
    const size_t n = wires->count;
    from->version == 2 ? CALL(from, fmi2GetReal, wires->from, n, values)
                       : CALL(from, fmi3GetFloat64, wires->from, n, values, n);
    to->version == 2 ? CALL(to, fmi2SetReal, wires->to, n, values) : CALL(to, fmi3SetFloat64, wires->to, n, values, n);
}

static void step(Fmu *fmu, double time, double size) {
    bool event, end, early;
    double reached;
    fmu->version == 2 ? CALL(fmu, fmi2DoStep, time, size, 0)
                      : CALL(fmu, fmi3DoStep, time, size, 0, &event, &end, &early, &reached);
}

static void save(Fmu *fmu) {
    void *state = NULL;
    EITHER(fmu, GetFMUstate, GetFMUState, &state);
    EITHER(fmu, SerializedFMUstateSize, SerializedFMUStateSize, state, &fmu->saved_size);
    fmu->saved = malloc(fmu->saved_size);
    EITHER(fmu, SerializeFMUstate, SerializeFMUState, state, (void *)fmu->saved, fmu->saved_size);
    EITHER(fmu, FreeFMUstate, FreeFMUState, &state);
}

static void restore(Fmu *fmu) {
    void *state = NULL;
    EITHER(fmu, DeSerializeFMUstate, DeserializeFMUState, (void *)fmu->saved, fmu->saved_size, &state);
    EITHER(fmu, SetFMUstate, SetFMUState, state);
    EITHER(fmu, FreeFMUstate, FreeFMUState, &state);
    free(fmu->saved);
}

static void reset(Fmu *fmu) {
    EITHER(fmu, Reset, Reset);
    initialise(fmu);
}

static void close_fmu(Fmu *fmu) {
    EITHER(fmu, Terminate, Terminate);
    fmu->version == 2 ? FUNCTION(fmu, fmi2FreeInstance)(fmu->instance) : FUNCTION(fmu, fmi3FreeInstance)(fmu->instance);
    unload(fmu->library);
}

static Loop loops[MOST];
static int loop_count;

static void each(void (*action)(Fmu *)) {
    for (Loop *loop = loops; loop < loops + loop_count; loop++) {
        action(&loop->plant);
        action(&loop->controller);
    }
}

/* The controller steps first, so that the plant gets its answer within the same sample. */
static void run(int first, int end, double sample_time) {
    for (int k = first; k < end; k++) {
        for (Loop *loop = loops; loop < loops + loop_count; loop++) {
            double values[MOST];
            transfer(&loop->plant, &loop->controller, &loop->signals, values);
            step(&loop->controller, k * sample_time, sample_time);
            transfer(&loop->controller, &loop->plant, &loop->commands, values);
            step(&loop->plant, k * sample_time, sample_time);
            for (size_t i = 0; i < loop->commands.count; i++)
                printf("%.17g ", values[i]);
        }
        printf("\n");
    }
}

int main(void) {
    int samples;
    double sample_time;
    require(scanf("%d %lf %d", &samples, &sample_time, &loop_count) == 3 && loop_count <= MOST, "reading the plan");
    for (Loop *loop = loops; loop < loops + loop_count; loop++) {
        open_fmu(&loop->plant);
        open_fmu(&loop->controller);
        read_wires(&loop->signals);
        read_wires(&loop->commands);
    }
    each(initialise);
    run(0, samples / 2, sample_time);
    each(save);
    run(samples / 2, samples, sample_time);
    each(restore);
    run(samples / 2, samples, sample_time);
    each(reset);
    run(0, samples, sample_time);
    each(close_fmu);
    return 0;
}
