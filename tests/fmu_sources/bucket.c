/* A bucket that fills at gear * inflow while its valve is open, and tips out when it is full. A clock
 * ticks every 0.3 s. From fault_time on it misbehaves as `fault` says.
 * One binary speaks FMI 2 and 3, Co-Simulation and Model Exchange. tests/bucket.py describes it. */
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fmi2Functions.h"
#include "fmi3Functions.h"

enum { TIME, LEVEL, RATE, INFLOW, GEAR, OPEN, TIPS, FLOWING, TICKS, HEIGHT, FAULT, FAULT_TIME, ROOM, STEP,
       WEIGHTS, DOUBLED = WEIGHTS + 4, COUNT = DOUBLED + 4 };
enum { NONE, ERROR, SEGFAULT, ABORT, EXIT, NOT_A_NUMBER, END, HANG, CRASH_ON_FREE, CHATTER };

typedef struct {
    double v[COUNT];
    bool in_continuous_time;
    fmi2CallbackLogger log2;
    fmi3LogMessageCallback log3;
    void *environment;
} Bucket;

#define V (((Bucket *)c)->v)

#ifdef NEEDS_HELPER
int helper(void);
int use_helper(void) { return helper(); }
#endif

static Bucket *create(fmi2CallbackLogger log2, fmi3LogMessageCallback log3, void *environment) {
    Bucket *c = malloc(sizeof *c);
    *c = (Bucket){{[INFLOW] = 1, [GEAR] = 1, [OPEN] = 1, [HEIGHT] = 1e9, [WEIGHTS] = 1, 2, 3, 4},
                  false, log2, log3, environment};
#ifdef CRASH_AT_ONCE
    abort();
#endif
    puts("noise from the bucket");
    return c;
}

static int fail(Bucket *c, const char *reason) {
    if (c->log2)
        c->log2(c->environment, "bucket", fmi2Error, "error", "%s (code %d)", reason, 7);
    else
        c->log3(c->environment, fmi3Error, "error", reason);
    return fmi2Error;
}

static bool is_due(void *c, int fault) { return V[FAULT] == fault && V[TIME] > V[FAULT_TIME]; }

static int misbehave(void *c) {
    if (is_due(c, SEGFAULT))
        raise(SIGSEGV);
    if (is_due(c, ABORT))
        printf("the handle broke"), abort();
    if (is_due(c, EXIT))
        exit(0);
    if (is_due(c, NOT_A_NUMBER))
        V[LEVEL] = NAN;
    if (is_due(c, HANG))
        for (kill(getppid(), SIGINT);;) /* the user loses patience */
            pause();
    return is_due(c, ERROR) ? fail(c, "the bucket leaks") : 0;
}

static double *refresh(void *c) {
    V[RATE] = is_due(c, CHATTER) ? (V[LEVEL] > 0 ? -1e3 : 1e3) : V[GEAR] * V[INFLOW] * V[OPEN];
    V[FLOWING] = V[RATE] != 0;
    V[ROOM] = V[HEIGHT] - V[LEVEL];
    for (int k = 0; k < 4; k++)
        V[DOUBLED + k] = 2 * V[WEIGHTS + k];
    return V;
}

static double next_tick(void *c) { return 0.3 * (V[TICKS] + 1); }

static void handle_events(void *c) {
    for (; V[LEVEL] >= V[HEIGHT]; V[TIPS]++)
        V[LEVEL] -= V[HEIGHT];
    while (V[TIME] >= next_tick(c) - 1e-12)
        V[TICKS]++;
}

static int start(void *c) { return V[HEIGHT] > 0 ? misbehave(c) : fail(c, "the height must be above zero"); }

static int step(void *c, double time, double size) {
    if (fabs(time - V[TIME]) > 1e-9)
        return fail(c, "the step starts at another time");
#ifdef FIXED_STEP
    if (V[STEP] && size != V[STEP])
        return fail(c, "the step has changed");
#endif
    V[LEVEL] += size * refresh(c)[RATE];
    V[TIME] = time + size;
    V[STEP] = size;
    handle_events(c);
    puts("noise from the bucket");
    return is_due(c, END) ? fmi2Discard : misbehave(c);
}

static void release(void *c) {
    if (V[FAULT] == CRASH_ON_FREE)
        raise(SIGSEGV);
    free(c);
}

/* References from WEIGHTS on are arrays of four. `total` is the number of values that FMI 3 announces. */
#define EACH(action)                                                   \
    size_t n = 0;                                                      \
    for (size_t k = 0; k < count; k++)                                 \
        for (int j = 0; j < (vr[k] >= WEIGHTS ? 4 : 1); j++, n++)      \
            action;                                                    \
    return n == total ? 0 : fail(c, "wrong number of values");
#define GET EACH(x[n] = refresh(c)[vr[k] + j])
#define SET(discrete)                                                  \
    if (discrete && ((Bucket *)c)->in_continuous_time)                 \
        return fail(c, "a discrete input was set outside an event");   \
    EACH(V[vr[k] + j] = x[n])
#define ACCESS2(Name, discrete)                                                                                    \
    fmi2Status fmi2Get##Name(void *c, const unsigned vr[], size_t count, fmi2##Name x[]) { size_t total = count; GET } \
    fmi2Status fmi2Set##Name(void *c, const unsigned vr[], size_t count, const fmi2##Name x[]) { size_t total = count; SET(discrete) }
#define ACCESS3(Name, discrete)                                                                               \
    fmi3Status fmi3Get##Name(void *c, const unsigned vr[], size_t count, fmi3##Name x[], size_t total) { GET } \
    fmi3Status fmi3Set##Name(void *c, const unsigned vr[], size_t count, const fmi3##Name x[], size_t total) { SET(discrete) }
ACCESS2(Real, false) ACCESS2(Integer, true) ACCESS2(Boolean, true)
ACCESS3(Float64, false) ACCESS3(Float32, false) ACCESS3(Int32, true) ACCESS3(UInt8, true) ACCESS3(Boolean, true)

#define SHARED(fmi, State, Derivatives)                                                                        \
    void fmi##FreeInstance(void *c) { release(c); }                                                            \
    fmi##Status fmi##ExitInitializationMode(void *c) { return start(c); }                                      \
    fmi##Status fmi##Terminate(void *c) { return 0; }                                                          \
    fmi##Status fmi##Get##State(void *c, void **s) { *s = memcpy(malloc(sizeof V), V, sizeof V); return 0; }   \
    fmi##Status fmi##Set##State(void *c, void *s) { memcpy(V, s, sizeof V); return 0; }                        \
    fmi##Status fmi##Free##State(void *c, void **s) { free(*s); return 0; }                                    \
    fmi##Status fmi##EnterEventMode(void *c) { ((Bucket *)c)->in_continuous_time = false; return 0; }          \
    fmi##Status fmi##EnterContinuousTimeMode(void *c) { ((Bucket *)c)->in_continuous_time = true; return 0; }  \
    fmi##Status fmi##SetTime(void *c, double time) { V[TIME] = time; return 0; }                               \
    fmi##Status fmi##SetContinuousStates(void *c, const double x[], size_t n) { V[LEVEL] = x[0]; return 0; }   \
    fmi##Status fmi##GetContinuousStates(void *c, double x[], size_t n) { x[0] = V[LEVEL]; return 0; }         \
    fmi##Status fmi##GetNominalsOfContinuousStates(void *c, double x[], size_t n) { x[0] = 1; return 0; }      \
    fmi##Status fmi##Get##Derivatives(void *c, double x[], size_t n) { x[0] = refresh(c)[RATE]; return misbehave(c); } \
    fmi##Status fmi##GetEventIndicators(void *c, double z[], size_t n) { z[0] = refresh(c)[ROOM]; return 0; }  \
    fmi##Status fmi##CompletedIntegratorStep(void *c, fmi##Boolean keep, fmi##Boolean *event, fmi##Boolean *end) { \
        *event = false, *end = is_due(c, END);                                                                 \
        return 0;                                                                                              \
    }
SHARED(fmi2, FMUstate, Derivatives)
SHARED(fmi3, FMUState, ContinuousStateDerivatives)

void *fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                      const fmi2CallbackFunctions *callbacks, int visible, int logging) {
    return create(callbacks->logger, NULL, callbacks->componentEnvironment);
}
fmi2Status fmi2SetupExperiment(void *c, int given, double tolerance, double start, int stops, double stop) { return 0; }
fmi2Status fmi2EnterInitializationMode(void *c) { return 0; }
fmi2Status fmi2DoStep(void *c, double time, double size, int keep) { return step(c, time, size); }
fmi2Status fmi2GetBooleanStatus(void *c, fmi2StatusKind kind, int *ended) { *ended = is_due(c, END); return 0; }
fmi2Status fmi2GetRealStatus(void *c, fmi2StatusKind kind, double *time) { *time = V[FAULT_TIME]; return 0; }
fmi2Status fmi2NewDiscreteStates(void *c, fmi2EventInfo *info) {
    handle_events(c);
    *info = (fmi2EventInfo){.valuesOfContinuousStatesChanged = 1, .nextEventTimeDefined = 1, .nextEventTime = next_tick(c)};
    return 0;
}

void *fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources, bool visible,
                                   bool logging, void *environment, fmi3LogMessageCallback log) {
    return create(NULL, log, environment);
}
void *fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources, bool visible, bool logging,
                                  bool event_mode, bool early, const unsigned required[], size_t count,
                                  void *environment, fmi3LogMessageCallback log, fmi3IntermediateUpdateCallback update) {
    return create(NULL, log, environment);
}
fmi3Status fmi3EnterInitializationMode(void *c, bool given, double tolerance, double start, bool stops, double stop) { return 0; }
fmi3Status fmi3DoStep(void *c, double time, double size, bool keep, bool *event, bool *end, bool *early, double *reached) {
    const int status = step(c, time, size);
    *end = is_due(c, END);
    *reached = *end ? V[FAULT_TIME] : V[TIME];
    return status;
}
fmi3Status fmi3UpdateDiscreteStates(void *c, bool *again, bool *end, bool *nominals, bool *states, bool *timed, double *next) {
    handle_events(c);
    *again = *end = *nominals = false, *states = *timed = true, *next = next_tick(c);
    return 0;
}
