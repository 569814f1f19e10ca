#include "daemon/experiments/journal.h"

#include "daemon/input/number.h"
#include "daemon/run/folder.h"
#include "runtime/clock.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

enum { LONGEST_RECORD = 4096, CHECKSUM_DIGITS = 8 };

/* Only where a run's line is stays in memory. */
typedef struct {
    uint64_t done : 1, failed : 1, file : 22, offset : 40;
} whereabouts;

typedef struct {
    char name[NAME_MAX + 1];
} file_name;

struct journal {
    char folder[PATH_MAX];
    int64_t runs;
    int metrics;
    bool costs;
    whereabouts *places;
    buffer files; /* file_name; the first is this share's */
    /* Closing any descriptor of a file drops the process's lock on it, so the own file is opened once. */
    int own, other;
    size_t other_file;
    int64_t size, synced;
};

static const char *name_of(const journal *log, size_t file) {
    return BUFFER_ITEMS(file_name, &log->files)[file].name;
}

static bool cannot(const journal *log, const char *verb, size_t file, fault *error) {
    return fault_set(error, FAULT_RUN, "cannot %s %s/%s: %s", verb, log->folder, name_of(log, file),
                     strerror(errno));
}

static int open_file(const journal *log, size_t file, int flags) {
    char path[PATH_MAX + NAME_MAX + 1];
    snprintf(path, sizeof path, "%s/%s", log->folder, name_of(log, file));
    return open(path, flags | O_CLOEXEC, 0666);
}

static ssize_t read_at(journal *log, size_t file, char *text, size_t size, int64_t offset) {
    if (file && file != log->other_file) {
        if (log->other >= 0)
            close(log->other);
        log->other = open_file(log, file, O_RDONLY);
        log->other_file = file;
    }
    return file && log->other < 0 ? -1 : pread(file ? log->other : log->own, text, size, offset);
}

static void spell_checksum(const char *line, size_t size, char text[CHECKSUM_DIGITS + 1]) {
    snprintf(text, CHECKSUM_DIGITS + 1, "%08" PRIx32, (uint32_t)XXH32(line, size, 0));
}

static void encode(const journal *log, const job_result *result, buffer *line) {
    char text[PLAIN_NUMBER_SIZE];
    buffer_printf(line, "%" PRId64 "\t%s\t%" PRId64 "\t%016" PRIx64 "\t%.6f\t", result->index,
                  result->error.kind ? "failed" : "ok", result->steps, result->digest, result->seconds);
    for (int i = 0; i < log->metrics; i++) {
        number_spell(result->metrics[i], text);
        buffer_printf(line, "%s\t", text);
    }
    if (log->costs)
        buffer_printf(line, "%d\t%" PRId64 "\t%" PRId64 "\t%" PRId64 "\t%016" PRIx64 "\t", result->partial,
                      result->updates, result->messages, result->bytes, result->history);
    else if (result->partial && !result->error.kind)
        buffer_printf(line, "partial");
    for (const char *letter = result->error.text; result->error.kind && *letter; letter++)
        buffer_add(line, (unsigned char)*letter < ' ' ? " " : letter, 1);
    buffer_printf(line, "\t");
    spell_checksum(line->data, line->size, text);
    buffer_printf(line, "%s\n", text);
}

static const char *next_field(char **rest) { return *rest ? strsep(rest, "\t") : ""; }

static bool decode_costs(char **rest, job_result *result) {
    result->partial = strcmp(next_field(rest), "1") == 0;
    bool sound = number_read_integer(next_field(rest), &result->updates) &&
                 number_read_integer(next_field(rest), &result->messages) &&
                 number_read_integer(next_field(rest), &result->bytes);
    result->history = strtoull(next_field(rest), NULL, 16);
    return sound;
}

static bool decode(const journal *log, char *line, size_t size, job_result *result) {
    char checksum[CHECKSUM_DIGITS + 1];
    if (size <= CHECKSUM_DIGITS)
        return false;
    spell_checksum(line, size - CHECKSUM_DIGITS, checksum);
    if (memcmp(checksum, line + size - CHECKSUM_DIGITS, CHECKSUM_DIGITS) != 0)
        return false;
    line[size] = 0;
    *result = (job_result){0};
    bool sound = number_read_integer(next_field(&line), &result->index);
    bool failed = strcmp(next_field(&line), "ok") != 0;
    sound &= number_read_integer(next_field(&line), &result->steps);
    result->digest = strtoull(next_field(&line), NULL, 16);
    sound &= number_read_real(next_field(&line), &result->seconds);
    for (int i = 0; i < log->metrics; i++)
        sound &= number_read_real(next_field(&line), &result->metrics[i]);
    sound &= !log->costs || decode_costs(&line, result);
    if (failed)
        fault_set(&result->error, FAULT_RUN, "%s", next_field(&line));
    else
        result->partial |= strcmp(next_field(&line), "partial") == 0;
    return sound && result->index >= 0 && result->index < log->runs;
}

/* If a run was made twice, a success stands. */
static void note_place(journal *log, const job_result *result, size_t file, int64_t offset) {
    whereabouts *place = &log->places[result->index];
    if (!place->done || place->failed)
        *place = (whereabouts){true, result->error.kind != FAULT_NONE, file, (uint64_t)offset};
}

static bool scan(journal *log, size_t file, fault *error) {
    char block[16 * LONGEST_RECORD];
    job_result result;
    for (int64_t offset = 0;;) {
        ssize_t size = read_at(log, file, block, sizeof block, offset);
        if (size < 0)
            return cannot(log, "read", file, error);
        char *line = block;
        for (char *end; (end = memchr(line, '\n', (size_t)(block + size - line))); line = end + 1)
            if (end - line < LONGEST_RECORD && decode(log, line, (size_t)(end - line), &result))
                note_place(log, &result, file, offset + (line - block));
        if (size < (ssize_t)sizeof block)
            return true;
        offset += line > block ? line - block : size;
    }
}

static size_t file_number(journal *log, const char *name) {
    size_t file = 0;
    while (file < BUFFER_COUNT(file_name, &log->files) && strcmp(name_of(log, file), name) != 0)
        file++;
    file_name *added =
        file < BUFFER_COUNT(file_name, &log->files) ? NULL : buffer_extend(&log->files, sizeof *added);
    if (added)
        snprintf(added->name, sizeof added->name, "%s", name);
    return file;
}

bool journal_refresh(journal *log, fault *error) {
    if (fsync(log->own) != 0)
        return cannot(log, "write", 0, error);
    DIR *folder = opendir(log->folder);
    if (!folder)
        return fault_set(error, FAULT_RUN, "cannot read %s: %s", log->folder, strerror(errno));
    /* Over NFS only a file that is opened anew shows what other hosts wrote. */
    log->other_file = 0;
    bool read = true;
    for (const struct dirent *entry; read && (entry = readdir(folder));) {
        if (fnmatch("*-of-*.tsv", entry->d_name, 0) != 0)
            continue;
        size_t file = file_number(log, entry->d_name);
        read = log->files.failed ? fault_out_of_memory(error) : scan(log, file, error);
    }
    closedir(folder);
    return read;
}

static bool append(journal *log, const char *text, size_t size, fault *error) {
    while (size) {
        ssize_t written = write(log->own, text, size);
        if (written < 0)
            return cannot(log, "write", 0, error);
        log->size += written;
        text += written;
        size -= (size_t)written;
    }
    return true;
}

static bool claim_own(journal *log, fault *error) {
    log->own = open_file(log, 0, O_RDWR | O_CREAT | O_APPEND);
    if (log->own < 0)
        return cannot(log, "write", 0, error);
    /* Some cluster file systems have no locks, and the experiment goes on without. */
    struct flock whole = {.l_type = F_WRLCK};
    if (fcntl(log->own, F_SETLK, &whole) != 0 && (errno == EAGAIN || errno == EACCES))
        return fault_set(error, FAULT_INPUT, "this experiment is already running: %s/%s is locked",
                         log->folder, name_of(log, 0));
    log->size = lseek(log->own, 0, SEEK_END);
    char last = '\n';
    if (log->size && pread(log->own, &last, 1, log->size - 1) != 1)
        return cannot(log, "read", 0, error);
    return last == '\n' || append(log, "\n", 1, error);
}

journal *journal_open(const char *folder, sweep_share share, journal_layout layout, fault *error) {
    journal *log = malloc(sizeof *log);
    if (!log) {
        fault_out_of_memory(error);
        return NULL;
    }
    *log = (journal){.runs = layout.runs,
                     .metrics = layout.metrics,
                     .costs = layout.costs,
                     .own = -1,
                     .other = -1,
                     .synced = clock_now()};
    log->places = calloc((size_t)log->runs, sizeof *log->places);
    char name[64];
    snprintf(log->folder, sizeof log->folder, "%s/journal", folder);
    snprintf(name, sizeof name, "%" PRId64 "-of-%" PRId64 ".tsv", share.index + 1, share.count);
    file_number(log, name);
    if (!log->places || log->files.failed)
        fault_out_of_memory(error);
    else if (folder_make(log->folder, 0777, error) && claim_own(log, error) && journal_refresh(log, error))
        return log;
    journal_close(log);
    return NULL;
}

void journal_close(journal *log) {
    if (!log)
        return;
    if (log->own >= 0)
        close(log->own);
    if (log->other >= 0)
        close(log->other);
    buffer_free(&log->files);
    free(log->places);
    free(log);
}

bool journal_add(journal *log, const job_result *result, fault *error) {
    buffer line = {0};
    int64_t offset = log->size;
    encode(log, result, &line);
    bool added = line.failed ? fault_out_of_memory(error) : append(log, line.data, line.size, error);
    buffer_free(&line);
    if (!added)
        return false;
    note_place(log, result, 0, offset);
    if (clock_now() - log->synced < 5 * SECOND)
        return true;
    log->synced = clock_now();
    return fdatasync(log->own) == 0 || cannot(log, "write", 0, error);
}

void journal_forget_failures(journal *log) {
    for (int64_t run = 0; run < log->runs; run++)
        if (log->places[run].failed)
            log->places[run] = (whereabouts){0};
}

bool journal_has(const journal *log, int64_t run) { return log->places[run].done; }

bool journal_get(journal *log, int64_t run, job_result *result, fault *error) {
    char line[LONGEST_RECORD];
    whereabouts place = log->places[run];
    ssize_t size = read_at(log, place.file, line, sizeof line, (int64_t)place.offset);
    if (size < 0)
        return cannot(log, "read", place.file, error);
    const char *end = memchr(line, '\n', (size_t)size);
    if (end && decode(log, line, (size_t)(end - line), result) && result->index == run)
        return true;
    return fault_set(error, FAULT_RUN, "%s/%s was changed while the experiment ran", log->folder,
                     name_of(log, place.file));
}
