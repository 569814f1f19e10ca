/* Keyrings in a folder that is removed after each test. */
#pragma once

#include "tests/runtime/harness.h"

#include "transports/keys.h"

#include <ftw.h>
#include <stdio.h>

static inline int make_home(void **home) { return !mkdtemp(*home = strdup("/tmp/hyla-keys-XXXXXX")); }

static inline int remove_entry(const char *path, const struct stat *about, int kind, struct FTW *place) {
    (void)about, (void)kind, (void)place;
    return remove(path);
}

static inline int remove_home(void **home) {
    int result = nftw(*home, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    free(*home);
    return result;
}

static inline keyring keys_of(void **home, const char *user) {
    char path[100];
    keyring keys;
    snprintf(path, sizeof path, "%s/%s", (const char *)*home, user);
    setenv("XDG_CONFIG_HOME", path, 1);
    assert_true(keyring_open(&keys, &(fault){0}));
    return keys;
}

#define HOME_TEST(name) cmocka_unit_test_setup_teardown(name, make_home, remove_home)
