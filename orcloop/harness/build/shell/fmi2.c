/* FMI 2.0, Model Exchange and Co-Simulation, around one generated model. */
#include <math.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include "rosenbrock.h"

/* Importers that compile the sources into their own program expect prefixed names. */
#ifndef DISABLE_PREFIX
#define FMI2_FUNCTION_PREFIX MODEL_PREFIX
#endif
#include "fmi2Functions.h"

typedef struct {
    Ode ode;
    Rosenbrock solver;
    fmi2CallbackLogger logger;
    fmi2ComponentEnvironment environment;
    char name[];
} Instance;

/* The bytes of a serialised state: the GUID keeps another model's bytes out. */
typedef struct {
    char guid[sizeof MODEL_GUID];
    Snapshot snapshot;
} Serialised;

static Ode *ode_of(fmi2Component c) {
    return &((Instance *)c)->ode;
}

static fmi2Status status(fmi2Component c, bool succeeded) {
    Instance *instance = c;
    if (succeeded)
        return fmi2OK;
    if (instance->logger)
        instance->logger(instance->environment, instance->name, fmi2Error, "logStatusError", "%s",
                         instance->ode.message);
    return fmi2Error;
}

static fmi2Status refuse(fmi2Component c, const char *reason) {
    return status(c, ode_fail(ode_of(c), "%s", reason));
}

/* Life cycle */

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }

const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t count, const fmi2String categories[]) {
    return fmi2OK; /* errors are all there is to log, and they always are */
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging) {
    name = name ? name : "";
    Instance *instance = calloc(1, sizeof(Instance) + strlen(name) + 1);
    if (!instance)
        return NULL;
    strcpy(instance->name, name);
    if (callbacks) {
        instance->logger = callbacks->logger;
        instance->environment = callbacks->componentEnvironment;
    }
    if (!guid || strcmp(guid, MODEL_GUID) != 0) {
        refuse(instance, "the GUID is not this binary's: modelDescription.xml is from another build");
        free(instance);
        return NULL;
    }
    ode_reset(&instance->ode);
    return instance;
}

void fmi2FreeInstance(fmi2Component c) { free(c); }

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start_time, fmi2Boolean has_stop_time, fmi2Real stop_time) {
    if (has_tolerance && !(tolerance > 0))
        return refuse(c, "the tolerance must be above zero");
    if (has_tolerance)
        ode_of(c)->now.tolerance = tolerance;
    return fmi2SetTime(c, start_time);
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return fmi2OK; }

fmi2Status fmi2ExitInitializationMode(fmi2Component c) { return status(c, ode_start(ode_of(c))); }

fmi2Status fmi2Terminate(fmi2Component c) { return fmi2OK; }

fmi2Status fmi2Reset(fmi2Component c) {
    ode_reset(ode_of(c));
    return fmi2OK;
}

/* Values. Integers and Booleans are constants, kept with the reals. */

#define GETTER(function, Type)                                                                      \
    fmi2Status function(fmi2Component c, const fmi2ValueReference vr[], size_t count, Type out[]) { \
        for (size_t k = 0; k < count; k++) {                                                        \
            double value;                                                                           \
            if (!ode_get(ode_of(c), vr[k], &value))                                                 \
                return status(c, false);                                                            \
            out[k] = (Type)value;                                                                   \
        }                                                                                           \
        return fmi2OK;                                                                              \
    }

GETTER(fmi2GetReal, fmi2Real)
GETTER(fmi2GetInteger, fmi2Integer)
GETTER(fmi2GetBoolean, fmi2Boolean)

fmi2Status fmi2GetString(fmi2Component c, const fmi2ValueReference vr[], size_t count, fmi2String out[]) {
    return count ? refuse(c, "this FMU has no String variables") : fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference vr[], size_t count, const fmi2Real in[]) {
    for (size_t k = 0; k < count; k++)
        if (!ode_set(ode_of(c), vr[k], in[k]))
            return status(c, false);
    return fmi2OK;
}

#define NO_SETTER(function, Type)                                                                        \
    fmi2Status function(fmi2Component c, const fmi2ValueReference vr[], size_t count, const Type in[]) { \
        return count ? refuse(c, "only Real variables of this FMU can be set") : fmi2OK;                 \
    }

NO_SETTER(fmi2SetInteger, fmi2Integer)
NO_SETTER(fmi2SetBoolean, fmi2Boolean)
NO_SETTER(fmi2SetString, fmi2String)

/* Saved states */

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
    if (!*state && !(*state = malloc(sizeof(Snapshot))))
        return refuse(c, "out of memory");
    memcpy(*state, &ode_of(c)->now, sizeof(Snapshot));
    return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
    if (!state)
        return refuse(c, "there is no state to restore");
    memcpy(&ode_of(c)->now, state, sizeof(Snapshot));
    ode_touch(ode_of(c));
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    free(*state);
    *state = NULL;
    return fmi2OK;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size) {
    *size = sizeof(Serialised);
    return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t size) {
    if (!state || size < sizeof(Serialised))
        return refuse(c, "there is no state, or the buffer is too small for it");
    memset(bytes, 0, size);
    memcpy(bytes, MODEL_GUID, sizeof MODEL_GUID);
    memcpy(bytes + offsetof(Serialised, snapshot), state, sizeof(Snapshot));
    return fmi2OK;
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size, fmi2FMUstate *state) {
    if (size < sizeof(Serialised) || memcmp(bytes, MODEL_GUID, sizeof MODEL_GUID) != 0)
        return refuse(c, "these bytes are not a state of this FMU");
    if (!(*state = malloc(sizeof(Snapshot))))
        return refuse(c, "out of memory");
    memcpy(*state, bytes + offsetof(Serialised, snapshot), sizeof(Snapshot));
    return fmi2OK;
}

fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference unknowns[], size_t unknown_count,
                                        const fmi2ValueReference knowns[], size_t known_count,
                                        const fmi2Real seed[], fmi2Real out[]) {
    return refuse(c, "this FMU provides no directional derivatives");
}

/* Model Exchange. The model has no events. */

fmi2Status fmi2EnterEventMode(fmi2Component c) { return fmi2OK; }

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info) {
    memset(info, 0, sizeof *info);
    return fmi2OK;
}

fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c) { return fmi2OK; }

fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean no_rollback, fmi2Boolean *enter_event_mode,
                                       fmi2Boolean *terminate) {
    *enter_event_mode = *terminate = fmi2False;
    return status(c, ode_refresh(ode_of(c)));
}

fmi2Status fmi2SetTime(fmi2Component c, fmi2Real time) {
    ode_of(c)->now.known[AT_TIME] = time;
    ode_touch(ode_of(c));
    return fmi2OK;
}

fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real x[], size_t count) {
    if (count != N_STATES)
        return refuse(c, "wrong number of states");
    for (size_t k = 0; k < count; k++)
        ode_of(c)->now.known[AT_STATES + k] = x[k];
    ode_touch(ode_of(c));
    return fmi2OK;
}

/* A solver's trial state may lie outside the model's range. Assertions wait for the completed step. */
fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real derivatives[], size_t count) {
    Ode *ode = ode_of(c);
    if (count != N_STATES)
        return refuse(c, "wrong number of states");
    if (!ode->now.started && !ode_refresh(ode))
        return status(c, false);
    ode_trial(ode, ode->now.known[AT_TIME], ode->now.known + AT_STATES, derivatives, NULL);
    return fmi2OK;
}

fmi2Status fmi2GetEventIndicators(fmi2Component c, fmi2Real indicators[], size_t count) {
    return count ? refuse(c, "this FMU has no event indicators") : fmi2OK;
}

fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real x[], size_t count) {
    if (count != N_STATES)
        return refuse(c, "wrong number of states");
    for (unsigned k = 0; k < count; k++)
        if (!ode_get(ode_of(c), AT_STATES + k, &x[k]))
            return status(c, false);
    return fmi2OK;
}

fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real nominals[], size_t count) {
    if (count != N_STATES)
        return refuse(c, "wrong number of states");
    for (size_t k = 0; k < count; k++)
        nominals[k] = model_states[k].nominal;
    return fmi2OK;
}

/* Co-Simulation */

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean no_rollback) {
    Ode *ode = ode_of(c);
    const double reached = ode->now.known[AT_TIME];
    if (!ode->now.started)
        return refuse(c, "fmi2DoStep was called before fmi2ExitInitializationMode");
    if (!(step >= 0) || !isfinite(step))
        return status(c, ode_fail(ode, "the step size cannot be %g", step));
    if (!(fabs(time - reached) <= 1e-5 * fmax(1, fabs(reached))))
        return status(c, ode_fail(ode, "the step starts at %.10g s, but the FMU is at %.10g s", time, reached));
    return status(c, rosenbrock_advance(&((Instance *)c)->solver, ode, time + step));
}

fmi2Status fmi2CancelStep(fmi2Component c) { return refuse(c, "no step is pending"); }

fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t count,
                                       const fmi2Integer order[], const fmi2Real in[]) {
    return refuse(c, "this FMU holds its inputs over a step");
}

fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t count,
                                        const fmi2Integer order[], fmi2Real out[]) {
    return refuse(c, "this FMU provides no output derivatives");
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
    *value = ode_of(c)->now.known[AT_TIME];
    return kind == fmi2LastSuccessfulTime ? fmi2OK : fmi2Discard;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
    *value = fmi2False;
    return kind == fmi2Terminated ? fmi2OK : fmi2Discard;
}

fmi2Status fmi2GetStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Status *value) { return fmi2Discard; }

fmi2Status fmi2GetIntegerStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Integer *value) { return fmi2Discard; }

fmi2Status fmi2GetStringStatus(fmi2Component c, const fmi2StatusKind kind, fmi2String *value) { return fmi2Discard; }
