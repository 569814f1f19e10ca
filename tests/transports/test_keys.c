#include "tests/transports/home.h"

#include <sys/stat.h>

static void the_first_use_makes_a_private_key_that_lasts(void **home) {
    keyring first = keys_of(home, "a"), again = keys_of(home, "a"), other = keys_of(home, "b");
    assert_string_equal(first.own.secret.text, again.own.secret.text);
    assert_string_not_equal(first.own.secret.text, other.own.secret.text);
    char path[1100];
    struct stat about;
    snprintf(path, sizeof path, "%s/own.key_secret", other.folder);
    assert_int_equal(stat(path, &about), 0);
    assert_int_equal(about.st_mode & 0777, 0600);
    fault error = {0};
    chmod(path, 0644);
    assert_false(keyring_open(&other, &error));
    assert_non_null(strstr(error.text, "chmod 600"));
}

static void a_revoked_key_is_out_under_all_its_names(void **home) {
    keyring own = keys_of(home, "a");
    curve_key other = keys_of(home, "b").own.public;
    fault error = {0};
    assert_false(keyring_trusts(&own, other.text));
    assert_true(keyring_authorise(&own, &other, "b", &error) &&
                keyring_authorise(&own, &other, "alias", &error));
    assert_true(keyring_trusts(&own, other.text));
    assert_false(keyring_authorise(&own, &own.own.public, "b", &(fault){0}));
    assert_false(keyring_authorise(&own, &other, "../b", &(fault){0}));
    assert_true(keyring_revoke(&own, "b", &error));
    assert_false(keyring_trusts(&own, other.text));
    assert_false(keyring_revoke(&own, "alias", &error));
}

static void keys_are_read_in_both_spellings_and_no_other(void **home) {
    curve_key key = keys_of(home, "a").own.public, read;
    char hex[65];
    key_to_hex(&key, hex);
    assert_true(key_parse(hex, &read));
    assert_string_equal(read.text, key.text);
    assert_true(key_parse(key.text, &read));
    assert_false(key_parse(hex + 1, &read) || key_parse(key.text + 5, &read) || key_parse("", &read));
}

static void a_zeromq_certificate_is_read(void **home) {
    (void)home;
    curve_key key;
    assert_true(key_read(SOURCE_DIR "/tests/transports/certificate.key", &key, &(fault){0}));
    assert_string_equal(key.text, "rq:rM>}U?@Lns47E1%kR.o@n%FcmmsL/@{H8]yf7");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        HOME_TEST(the_first_use_makes_a_private_key_that_lasts),
        HOME_TEST(a_revoked_key_is_out_under_all_its_names),
        HOME_TEST(keys_are_read_in_both_spellings_and_no_other),
        HOME_TEST(a_zeromq_certificate_is_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
