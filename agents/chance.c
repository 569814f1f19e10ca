/* The part of the model interface that draws random numbers. */
#include "agents/manners.h"

static inline uint64_t next_bits(turn *now) {
    if (now->draws++ & 1)
        return now->spare_bits;
    uint64_t who = (uint64_t)now->agent.id;
    if (now->stage == STAGE_CELL)
        who |= DRAWS_OF_CELLS | (uint64_t)now->layer << 48;
    random_pair bits =
        random_at(now->rules->seed, who, turn_moment(now), (uint64_t)now->salt << 32 | now->draws / 2);
    now->spare_bits = bits.second;
    return bits.first;
}

static double unit(hy_agent *self) { return random_unit(next_bits(turn_of(self))); }
/* In (0, 1], for logarithms. */
static double positive_unit(hy_agent *self) { return 1 - unit(self); }

static void require(hy_agent *self, bool sound, const char *rule, double value) {
    if (!sound)
        turn_fail(turn_of(self), "%s, not %g", rule, value);
}

uint64_t hy_random_bits(hy_agent *self) { return next_bits(turn_of(self)); }
double hy_random(hy_agent *self) { return unit(self); }

double hy_uniform(hy_agent *self, double low, double high) {
    double value = low + (high - low) * unit(self);
    return value == high ? low : value;
}

int64_t hy_below(hy_agent *self, int64_t count) {
    require(self, count > 0, "hy_below needs a count of at least 1", (double)count);
    return (int64_t)random_below(next_bits(turn_of(self)), (uint64_t)count);
}

bool hy_chance(hy_agent *self, double probability) { return unit(self) < probability; }

double hy_normal(hy_agent *self, double mean, double deviation) {
    double length = sqrt(-2 * log(positive_unit(self)));
    return mean + deviation * length * cos(2 * M_PI * unit(self));
}

double hy_exponential(hy_agent *self, double mean) {
    require(self, mean >= 0, "hy_exponential needs a mean of at least 0", mean);
    return 0 - mean * log(positive_unit(self));
}

/* Marsaglia and Tsang (2000). */
double hy_gamma(hy_agent *self, double shape, double scale) {
    require(self, shape > 0 && isfinite(shape), "hy_gamma needs a finite shape above 0", shape);
    if (shape < 1) {
        scale *= pow(positive_unit(self), 1 / shape);
        shape += 1;
    }
    double d = shape - 1.0 / 3, c = 1 / sqrt(9 * d);
    for (;;) {
        double x = hy_normal(self, 0, 1), root = 1 + c * x, v = root * root * root;
        if (v > 0 && log(positive_unit(self)) < x * x / 2 + d * (1 - v + log(v)))
            return scale * d * v;
    }
}

/* The middle one of n uniform numbers has a beta distribution, and tells on which side of `probability` half
 * of them lie. So each round halves the trials, exactly (Knuth, volume 2, section 3.4.1). */
int64_t hy_binomial(hy_agent *self, int64_t trials, double probability) {
    require(self, trials >= 0, "hy_binomial needs at least 0 trials", (double)trials);
    require(self, probability >= 0 && probability <= 1, "hy_binomial needs a probability from 0 to 1",
            probability);
    int64_t successes = 0;
    while (trials > 32) {
        int64_t rank = trials / 2 + 1;
        double below = hy_gamma(self, (double)rank, 1),
               above = hy_gamma(self, (double)(trials - rank + 1), 1);
        double middle = below / (below + above);
        bool succeeded = middle < probability;
        successes += succeeded ? rank : 0;
        trials = succeeded ? trials - rank : rank - 1;
        probability = succeeded ? (probability - middle) / (1 - middle) : probability / middle;
    }
    while (trials--)
        successes += unit(self) < probability;
    return successes;
}

/* Skips most arrivals at once, since the time of the nth has a gamma distribution (Knuth, as above). */
int64_t hy_poisson(hy_agent *self, double mean) {
    require(self, mean >= 0 && mean <= 1e18, "hy_poisson needs a mean from 0 to 1e18", mean);
    int64_t arrivals = 0;
    while (mean > 32) {
        int64_t skipped = (int64_t)(mean * 0.875);
        double time = hy_gamma(self, (double)skipped, 1);
        if (time >= mean)
            return arrivals + hy_binomial(self, skipped - 1, mean / time);
        arrivals += skipped;
        mean -= time;
    }
    double least = exp(-mean), product = unit(self);
    for (; product > least; arrivals++)
        product *= unit(self);
    return arrivals;
}

int hy_choose(hy_agent *self, const double *weights, int count) {
    double total = 0;
    int last = 0;
    for (int i = 0; i < count; i++) {
        require(self, weights[i] >= 0, "hy_choose needs weights of at least 0", weights[i]);
        total += weights[i];
        last = weights[i] > 0 ? i : last;
    }
    require(self, total > 0 && isfinite(total), "hy_choose needs weights with a finite sum above 0", total);
    double left = unit(self) * total;
    for (int i = 0; i < last; i++) {
        left -= weights[i];
        if (left < 0)
            return i;
    }
    return last;
}

hy_id hy_random_agent(hy_agent *self) {
    const schema *rules = turn_of(self)->rules;
    return rules->founders ? schema_founder(rules, hy_below(self, rules->founders)) : HY_NOBODY;
}
