#include "daemon/node/fingerprint.h"

#include "coordinator/checkpoints/layout.h"

#include <math.h>
#include <xxhash.h>

/* Libraries that differ do so in the last bit of perhaps one result in a thousand. */
enum { SAMPLES = 2048 };

static uint64_t maths_at(double x, double unit, uint64_t sum) {
    float single = (float)x;
    const double results[] = {sin(x),
                              cos(x),
                              tan(x),
                              exp(x),
                              exp2(x),
                              expm1(unit),
                              log(fabs(x)),
                              log2(fabs(x)),
                              log10(fabs(x)),
                              log1p(unit),
                              asin(unit),
                              acos(unit),
                              atan(x),
                              atan2(x, unit),
                              sinh(x),
                              cosh(x),
                              tanh(unit),
                              cbrt(x),
                              erf(unit),
                              tgamma(unit),
                              pow(unit, x),
                              hypot(x, unit),
                              sinf(single),
                              cosf(single),
                              expf(single),
                              logf((float)unit),
                              powf((float)unit, single)};
    return XXH3_64bits_withSeed(results, sizeof results, sum);
}

build_print fingerprint_build(void) {
    build_print print = {.version = HYLA_VERSION};
    uint64_t bits = 1;
    for (int i = 0; i < SAMPLES; i++) {
        bits = bits * UINT64_C(6364136223846793005) + 1;
        double unit = (double)((bits >> 11) | 1) * 0x1p-53;
        print.maths = maths_at((i % 16 - 8 + unit) * 1.5, unit, print.maths);
    }
    return print;
}

bool fingerprint_agrees(const build_print *own, const build_print *theirs, fault *error) {
    if (strncmp(own->version, theirs->version, sizeof own->version) != 0)
        return fault_set(error, FAULT_RUN, "it runs Hyla %s, not %.31s; install the same version everywhere",
                         own->version, theirs->version);
    if (own->maths != theirs->maths)
        return fault_set(error, FAULT_RUN,
                         "its maths library rounds differently from the coordinator's, which would change "
                         "results; use hosts with the same C library and kind of processor");
    return true;
}

uint64_t fingerprint_rules(const schema *rules) {
    buffer text = {0};
    layout_describe(rules, &text);
    buffer_add(&text, &rules->founders, sizeof rules->founders);
    for (int i = 0; i < HY_MAX_FIELDS && rules->model->params[i].name; i++) {
        const hy_field *param = &rules->model->params[i];
        buffer_printf(&text, "%s", param->name);
        buffer_add(&text, (const char *)rules->params + param->offset, param->size * param->length);
    }
    uint64_t sum = XXH3_64bits(text.data, text.size);
    buffer_free(&text);
    return sum;
}
