/* Numbers as text, against the C library. */
#include "agents/random.h"
#include "observer/number.h"
#include "tests/support/trial.h"

#include <float.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static const char *text_of(double value, bool single, char text[NUMBER_TEXT + 1]) {
    *(single ? print_float(text, (float)value) : print_double(text, value)) = '\0';
    return text;
}

static void reals_read_back_exactly(void **state) {
    (void)state;
    char text[NUMBER_TEXT + 1];
    for (uint64_t draw = 0; draw < 200000; draw++) {
        /* Every exponent, then the usual ones, then the neighbours of powers of two. */
        int exponent = draw % 16 ? (int)(draw / 16 % 110) - 45 : (int)(draw / 16 % 2090) - 1070;
        double value = draw % 5 ? ldexp(random_unit(scramble(draw)), exponent)
                                : nextafter(ldexp(1, exponent), (double)(draw % 3) * ldexp(1, exponent));
        if (strtod(text_of(-value, false, text), NULL) != -value)
            fail_msg("%a was written as %s", -value, text);
        if (value < FLT_MAX && strtof(text_of(value, true, text), NULL) != (float)value)
            fail_msg("the float %a was written as %s", (float)value, text);
    }
}

static void reals_are_as_short_as_people_write_them(void **state) {
    (void)state;
    static const char *const usual[] = {"0",        "-0",        "3",      "0.1", "-2.5",
                                        "0.000001", "1234.5678", "1e+300", "nan", "-inf"};
    char text[NUMBER_TEXT + 1];
    for (size_t at = 0; at < sizeof usual / sizeof *usual; at++)
        assert_string_equal(text_of(strtod(usual[at], NULL), false, text), usual[at]);
    assert_string_equal(text_of(0.1 + 0.2, false, text), "0.30000000000000004");
    assert_string_equal(text_of(0.1, true, text), "0.1");
}

static void integers_match_printf(void **state) {
    (void)state;
    char text[NUMBER_TEXT + 1], expected[NUMBER_TEXT];
    for (uint64_t draw = 0; draw < 6400; draw++) {
        uint64_t value = draw < 64 ? UINT64_C(1) << draw : scramble(draw) >> draw % 64;
        *print_unsigned(text, value) = '\0';
        snprintf(expected, sizeof expected, "%" PRIu64, value);
        assert_string_equal(text, expected);
        *print_signed(text, (int64_t)-value) = '\0';
        snprintf(expected, sizeof expected, "%" PRId64, (int64_t)-value);
        assert_string_equal(text, expected);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(reals_read_back_exactly),
                                       cmocka_unit_test(reals_are_as_short_as_people_write_them),
                                       cmocka_unit_test(integers_match_printf)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
