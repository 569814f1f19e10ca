/* The parallel strategy, in lockstep: all who are due act on the world as it was when the phase began. */
#include "coordinator/strategies/stepper.h"

static void *create(const engine_context *context) {
    static const stepping way = {.take_turns = stepper_take_turns, .turn = turn_apart};
    return stepper_new(context, &way);
}

const engine_kind parallel_engine = {STEPPER_FUNCTIONS, .create = create, .advance = stepper_advance};
