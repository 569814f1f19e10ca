/* Each source has a folder, named for its path, the compiler and this release. It holds the headers, the list
 * of files that the last compilation read, its warnings, and one object, named for the contents of those
 * files. */
#include "daemon/run/model_cache.h"

#include "daemon/run/built_in.h"
#include "daemon/run/compiler.h"
#include "daemon/run/folder.h"
#include "runtime/buffer.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>
#include <xxhash.h>

enum { FOLDER_SIZE = PATH_MAX - 64, ATTEMPTS = 3 };

typedef struct {
    const char *source;
    char folder[FOLDER_SIZE], rule[PATH_MAX], warnings[PATH_MAX], object[PATH_MAX];
    DIR *listing;
} shelf;

static uint64_t hash_text(const char *text, uint64_t hash) { return XXH64(text, strlen(text) + 1, hash); }

static bool is_private(const char *path) {
    struct stat status;
    return lstat(path, &status) == 0 && S_ISDIR(status.st_mode) && status.st_uid == geteuid() &&
           !(status.st_mode & (S_IWGRP | S_IWOTH));
}

/* Batch jobs and containers often have no home to write in. Code is loaded from here, so a folder under /tmp
 * must be this user's alone. */
static bool find_root(char *root, size_t size, fault *error) {
    const char *cache = getenv("XDG_CACHE_HOME"), *home = getenv("HOME");
    bool named = cache && *cache == '/';
    if (named || home) {
        snprintf(root, size, "%s%s/hyla", named ? cache : home, named ? "" : "/.cache");
        if (folder_make(root, 0700, &(fault){0}) && access(root, W_OK) == 0)
            return true;
    }
    snprintf(root, size, "/tmp/hyla-cache-%u", (unsigned)geteuid());
    mkdir(root, 0700);
    return is_private(root) ||
           fault_set(error, FAULT_INPUT,
                     "there is nowhere to keep compiled models; set XDG_CACHE_HOME to a folder");
}

static bool open_shelf(shelf *place, fault *error) {
    char root[FOLDER_SIZE - 64];
    if (!find_root(root, sizeof root, error))
        return false;
    uint64_t key = hash_text(place->source, hash_text(compiler_name(), hash_text(HYLA_VERSION, 0)));
    for (const built_in_file *header = built_in_headers; header->name; header++)
        key = hash_text(header->text, key);
    snprintf(place->folder, sizeof place->folder, "%s/models/%016" PRIx64, root, key);
    snprintf(place->rule, sizeof place->rule, "%s/read.d", place->folder);
    snprintf(place->warnings, sizeof place->warnings, "%s/warnings.txt", place->folder);
    if (!folder_make(place->folder, 0700, error))
        return false;
    if (!(place->listing = opendir(place->folder)))
        return fault_set(error, FAULT_RUN, "cannot read %s: %s", place->folder, strerror(errno));
    /* One process compiles while the others wait. Closing the folder lets go. */
    TEMP_FAILURE_RETRY(flock(dirfd(place->listing), LOCK_EX));
    return true;
}

static bool hash_file(const char *path, uint64_t *hash) {
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    char block[4096];
    for (size_t size; (size = fread(block, 1, sizeof block, file));)
        *hash = XXH64(block, size, *hash);
    fclose(file);
    return true;
}

/* A word of a rule of make, which escapes blanks, # and $, and continues lines with a backslash. */
static bool next_word(FILE *rule, char word[PATH_MAX]) {
    size_t length = 0;
    for (int c; length < PATH_MAX - 2 && (c = getc(rule)) != EOF;) {
        bool escaped = false;
        if (c == '\\' || c == '$') {
            int next = getc(rule);
            escaped = c == '$' ? next == '$' : next == ' ' || next == '#' || next == '\n';
            if (escaped)
                c = next;
            else
                ungetc(next, rule);
        }
        if (c != '\n' && (c != ' ' || escaped))
            word[length++] = (char)c;
        else if (length)
            break;
    }
    word[length] = 0;
    return length > 0;
}

static bool changed_since(const char *path, struct timespec moment) {
    struct stat status;
    return stat(path, &status) != 0 || status.st_ctim.tv_sec > moment.tv_sec ||
           (status.st_ctim.tv_sec == moment.tv_sec && status.st_ctim.tv_nsec > moment.tv_nsec);
}

/* False if a file is gone, or was changed after `since`, which may be NULL. */
static bool name_object(shelf *place, const struct timespec *since) {
    FILE *rule = fopen(place->rule, "re");
    char word[PATH_MAX];
    uint64_t hash = 0;
    bool whole = rule && next_word(rule, word), steady = true;
    while (whole && next_word(rule, word)) {
        hash = hash_text(word, hash);
        whole = hash_file(word, &hash);
        steady = steady && !(since && changed_since(word, *since));
    }
    if (rule)
        fclose(rule);
    snprintf(place->object, sizeof place->object, "%s/%016" PRIx64 ".so", place->folder, hash);
    return whole && steady;
}

static bool write_file(const char *path, const char *text, fault *error) {
    FILE *file = fopen(path, "we");
    bool written = file && fputs(text, file) >= 0;
    return (file && fclose(file) == 0 && written) ||
           fault_set(error, FAULT_RUN, "cannot write %s: %s", path, strerror(errno));
}

static bool write_headers(const shelf *place, fault *error) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/hyla", place->folder);
    if (!folder_make(path, 0700, error))
        return false;
    for (const built_in_file *header = built_in_headers; header->name; header++) {
        snprintf(path, sizeof path, "%s/hyla/%s", place->folder, header->name);
        if (!write_file(path, header->text, error))
            return false;
    }
    return true;
}

static void remove_objects(const shelf *place) {
    for (const struct dirent *entry; (entry = readdir(place->listing));)
        if (strstr(entry->d_name, ".so"))
            unlinkat(dirfd(place->listing), entry->d_name, 0);
}

static bool build(shelf *place, buffer *said, fault *error) {
    char fresh[PATH_MAX];
    snprintf(fresh, sizeof fresh, "%s/new-%d.so", place->folder, (int)getpid());
    remove_objects(place);
    if (!write_headers(place, error))
        return false;
    /* A file saved while the compiler runs must not give its name to the old code. */
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        struct timespec start;
        clock_gettime(CLOCK_REALTIME, &start);
        said->size = 0;
        if (!compiler_run((compilation){place->source, place->folder, fresh, place->rule}, said, error))
            return false;
        if (name_object(place, &start))
            break;
    }
    return write_file(place->warnings, said->size ? said->data : "", error) &&
           (rename(fresh, place->object) == 0 ||
            fault_set(error, FAULT_RUN, "cannot make %s: %s", place->object, strerror(errno)));
}

/* A warning holds for as long as the code does, so each run shows it. False if there is no such code yet. */
static bool recall(shelf *place, buffer *said) {
    FILE *file =
        name_object(place, NULL) && access(place->object, R_OK) == 0 ? fopen(place->warnings, "re") : NULL;
    if (!file)
        return false;
    for (char line[256]; fgets(line, sizeof line, file);)
        buffer_printf(said, "%s", line);
    fclose(file);
    return true;
}

char *model_compiled(const char *source, notices remarks, fault *error) {
    shelf place = {.source = source};
    if (!open_shelf(&place, error))
        return NULL;
    buffer said = {0};
    bool ready = recall(&place, &said) || build(&place, &said, error);
    closedir(place.listing);
    if (said.size && remarks.take)
        remarks.take(remarks.context, said.data);
    buffer_free(&said);
    char *object = ready ? strdup(place.object) : NULL;
    if (ready && !object)
        fault_out_of_memory(error);
    return object;
}

uint64_t model_build_mark(const char *source) {
    const char *flags = strstr(compiler_name(), " -");
    uint64_t hash = flags ? hash_text(flags, 0) : 0;
    shelf place = {.source = source};
    if (!open_shelf(&place, &(fault){0}))
        return hash;
    FILE *rule = fopen(place.rule, "re");
    char word[PATH_MAX];
    /* The rule starts with its target and the source. Hyla's headers are known by their folder's own name,
     * since a compiler may respell the path to it. */
    for (int count = 0; rule && next_word(rule, word); count++)
        if (count >= 2 && !strstr(word, strrchr(place.folder, '/')))
            hash_file(word, &hash);
    if (rule)
        fclose(rule);
    closedir(place.listing);
    return hash;
}

uint64_t model_mark(const char *path) {
    const char *ending = strrchr(path, '.');
    char *source = ending && strcmp(ending, ".c") == 0 ? realpath(path, NULL) : NULL;
    uint64_t hash = source ? model_build_mark(source) : 0;
    free(source);
    hash_file(path, &hash);
    return hash;
}
