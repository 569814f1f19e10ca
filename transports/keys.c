#include "transports/keys.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <pwd.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zmq.h>

enum { KEY_BYTES = 32, CERTIFICATE_MOST = 4096 };

bool key_pair_new(key_pair *pair) { return zmq_curve_keypair(pair->public.text, pair->secret.text) == 0; }

static bool parse_hex(const char *text, uint8_t *bytes) {
    if (strspn(text, "0123456789abcdefABCDEF") != 2 * KEY_BYTES || text[2 * KEY_BYTES])
        return false;
    for (int i = 0; i < KEY_BYTES; i++)
        bytes[i] = (uint8_t)strtoul((char[]){text[2 * i], text[2 * i + 1], 0}, NULL, 16);
    return true;
}

static bool parse_z85(const char *text, uint8_t *bytes) {
    if (strnlen(text, KEY_LENGTH + 1) != KEY_LENGTH)
        return false;
    for (int i = 0; i < KEY_LENGTH; i++)
        if (text[i] <= ' ' || text[i] > '~')
            return false;
    return zmq_z85_decode(bytes, text) != NULL;
}

bool key_parse(const char *text, curve_key *key) {
    uint8_t bytes[KEY_BYTES];
    return (parse_z85(text, bytes) || parse_hex(text, bytes)) && zmq_z85_encode(key->text, bytes, KEY_BYTES);
}

void key_to_hex(const curve_key *key, char hex[65]) {
    uint8_t bytes[KEY_BYTES] = {0};
    parse_z85(key->text, bytes);
    for (int i = 0; i < KEY_BYTES; i++)
        snprintf(hex + 2 * i, 3, "%02x", bytes[i]);
}

bool key_secure_client(void *socket, const key_pair *own, const curve_key *server) {
    return zmq_setsockopt(socket, ZMQ_CURVE_SERVERKEY, server->text, KEY_LENGTH + 1) == 0 &&
           zmq_setsockopt(socket, ZMQ_CURVE_PUBLICKEY, own->public.text, KEY_LENGTH + 1) == 0 &&
           zmq_setsockopt(socket, ZMQ_CURVE_SECRETKEY, own->secret.text, KEY_LENGTH + 1) == 0;
}

/* CZMQ's reader of certificates asserts on a short key, and starting CZMQ takes over the signals. */
static bool read_field(const char *path, const char *field, curve_key *key, fault *error) {
    FILE *file = fopen(path, "re");
    if (!file)
        return fault_set(error, FAULT_INPUT, "cannot read %s: %s", path, strerror(errno));
    char text[CERTIFICATE_MOST + 1], value[2 * KEY_BYTES + 2];
    text[fread(text, 1, CERTIFICATE_MOST, file)] = 0;
    fclose(file);
    for (const char *at = text; (at = strstr(at, field)); at++)
        if (sscanf(at + strlen(field), " = \"%65[^\"]\"", value) == 1 && key_parse(value, key))
            return true;
    return fault_set(error, FAULT_INPUT, "%s has no line %s = \"KEY\" with a key of 40 characters", path,
                     field);
}

bool key_read(const char *path, curve_key *key, fault *error) {
    return read_field(path, "public-key", key, error);
}

/* Never replaces a file, and never shows half of one: commands that start together agree on one key. */
static int write_certificate(const char *path, const curve_key *public, const curve_key *secret) {
    char draft[PATH_MAX + 8];
    snprintf(draft, sizeof draft, "%s.XXXXXX", path);
    int file = mkstemp(draft);
    if (file < 0)
        return errno;
    bool written = dprintf(file, "metadata\ncurve\n    public-key = \"%s\"\n", public->text) > 0 &&
                   (!secret || dprintf(file, "    secret-key = \"%s\"\n", secret->text) > 0) &&
                   (secret || fchmod(file, 0644) == 0) && fsync(file) == 0 && link(draft, path) == 0;
    int cause = written ? 0 : errno;
    close(file);
    unlink(draft);
    return cause;
}

static void make_folders(char *path) {
    for (char *slash = path; (slash = strchr(slash + 1, '/'));) {
        *slash = 0;
        mkdir(path, 0700);
        *slash = '/';
    }
}

static bool find_folder(keyring *keys, fault *error) {
    const char *base = getenv("XDG_CONFIG_HOME"), *rest = "hyla";
    struct passwd entry, *user = NULL;
    char strings[4096];
    if (!base || !*base) {
        base = getenv("HOME");
        rest = ".config/hyla";
    }
    if ((!base || !*base) && getpwuid_r(geteuid(), &entry, strings, sizeof strings, &user) == 0 && user)
        base = user->pw_dir;
    if (!base || !*base)
        return fault_set(error, FAULT_INPUT, "there is nowhere to keep keys; set XDG_CONFIG_HOME or HOME");
    if (snprintf(keys->folder, sizeof keys->folder, "%s/%s", base, rest) >= (int)sizeof keys->folder)
        return fault_set(error, FAULT_INPUT, "the path of the folder for keys is too long: %s", base);
    return true;
}

static bool create_pair(char *path, fault *error) {
    key_pair pair;
    if (!key_pair_new(&pair))
        return fault_set(error, FAULT_RUN, "this libzmq was built without CURVE");
    make_folders(path);
    int cause = write_certificate(path, &pair.public, &pair.secret);
    if (cause && cause != EEXIST)
        return fault_set(error, FAULT_INPUT, "cannot create the key %s: %s", path, strerror(cause));
    return true;
}

bool keyring_open(keyring *keys, fault *error) {
    char path[PATH_MAX];
    struct stat about;
    if (!find_folder(keys, error))
        return false;
    snprintf(path, sizeof path, "%s/own.key_secret", keys->folder);
    if (access(path, F_OK) != 0 && !create_pair(path, error))
        return false;
    if (stat(path, &about) == 0 && (about.st_mode & S_IRWXO))
        return fault_set(error, FAULT_INPUT, "other users can get at the private key %s; chmod 600 it", path);
    if (!read_field(path, "secret-key", &keys->own.secret, error))
        return false;
    if (zmq_curve_public(keys->own.public.text, keys->own.secret.text) != 0)
        return fault_set(error, FAULT_RUN, "this libzmq was built without CURVE");
    snprintf(path, sizeof path, "%s/own.key", keys->folder);
    if (access(path, F_OK) != 0)
        write_certificate(path, &keys->own.public, NULL);
    return true;
}

static int is_certificate(const struct dirent *entry) {
    size_t length = strlen(entry->d_name);
    return length > 4 && length - 4 <= KEY_NAME_LENGTH && strcmp(entry->d_name + length - 4, ".key") == 0;
}

static void authorised_path(const keyring *keys, const char *name, char path[PATH_MAX]) {
    snprintf(path, PATH_MAX, "%s/authorised/%s.key", keys->folder, name);
}

bool keyring_list(const keyring *keys, buffer *trusted) {
    BUFFER_PUSH(trusted_key, trusted, {keys->own.public, "own"});
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/authorised", keys->folder);
    struct dirent **entries = NULL;
    int count = scandir(path, &entries, is_certificate, alphasort);
    for (int i = 0; i < count; i++) {
        trusted_key one = {0};
        memcpy(one.name, entries[i]->d_name, strlen(entries[i]->d_name) - 4);
        authorised_path(keys, one.name, path);
        if (key_read(path, &one.key, &(fault){0}))
            BUFFER_PUSH(trusted_key, trusted, one);
        free(entries[i]);
    }
    free(entries);
    return !trusted->failed;
}

bool keyring_trusts(const keyring *keys, const char *key) {
    if (strcmp(key, keys->own.public.text) == 0)
        return true;
    buffer trusted = {0};
    bool found = false;
    keyring_list(keys, &trusted);
    for (size_t i = 0; i < BUFFER_COUNT(trusted_key, &trusted); i++)
        found |= strcmp(BUFFER_ITEMS(trusted_key, &trusted)[i].key.text, key) == 0;
    buffer_free(&trusted);
    return found;
}

static bool is_name(const char *name) {
    size_t length = 0;
    while (isalnum((unsigned char)name[length]) || (length && name[length] && strchr("-_.@", name[length])))
        length++;
    return length && length <= KEY_NAME_LENGTH && !name[length];
}

bool keyring_authorise(const keyring *keys, const curve_key *key, const char *name, fault *error) {
    if (!is_name(name))
        return fault_set(error, FAULT_INPUT,
                         "\"%.80s\" cannot name a key; use up to 64 letters, digits and the signs - _ . @",
                         name);
    char path[PATH_MAX];
    curve_key held;
    authorised_path(keys, name, path);
    make_folders(path);
    int cause = write_certificate(path, key, NULL);
    if (cause == EEXIST && key_read(path, &held, &(fault){0}) && strcmp(held.text, key->text) == 0)
        return true;
    if (cause == EEXIST)
        return fault_set(error, FAULT_INPUT, "another key is named %s; revoke it, or choose another name",
                         name);
    return !cause || fault_set(error, FAULT_INPUT, "cannot write %s: %s", path, strerror(cause));
}

bool keyring_revoke(const keyring *keys, const char *which, fault *error) {
    buffer trusted = {0};
    curve_key key = {0};
    keyring_list(keys, &trusted);
    const trusted_key *all = BUFFER_ITEMS(trusted_key, &trusted);
    size_t count = BUFFER_COUNT(trusted_key, &trusted), found = 0;
    key_parse(which, &key);
    for (size_t i = 1; i < count; i++)
        if (strcmp(all[i].name, which) == 0)
            key = all[i].key;
    /* One key may have several names, and any of them would still let it in. */
    for (size_t i = 1; i < count; i++) {
        if (strcmp(all[i].key.text, key.text) != 0)
            continue;
        char path[PATH_MAX];
        authorised_path(keys, all[i].name, path);
        if (unlink(path) != 0)
            fault_set(error, FAULT_INPUT, "cannot remove %s: %s", path, strerror(errno));
        found++;
    }
    buffer_free(&trusted);
    if (!found)
        fault_set(error, FAULT_INPUT, "\"%.80s\" is not authorised; hyla keys lists the keys that are",
                  which);
    return error->kind == FAULT_NONE;
}
