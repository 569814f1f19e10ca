#include "daemon/run/folder.h"

#include "coordinator/checkpoints/checkpoint.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static const char *const results[] = {"summary.json",   "metrics.csv",       "agents.csv",
                                      "scenario.cfg",   "final.png",         "final-links.csv",
                                      "recording.hyla", "checkpoint-*.hyla", NULL};
static const char *const frames[] = {"[0-9][0-9][0-9][0-9][0-9][0-9][0-9]+([0-9]).png", NULL};

static bool cannot(const char *verb, const char *path, fault *error) {
    return fault_set(error, FAULT_INPUT, "cannot %s %s: %s", verb, path, strerror(errno));
}

bool folder_make(const char *path, unsigned mode, fault *error) {
    char part[PATH_MAX];
    errno = ENAMETOOLONG;
    if (snprintf(part, sizeof part, "%s", path) >= (int)sizeof part)
        return cannot("make the folder", path, error);
    for (char *slash = part; *slash && (slash = strchr(slash + 1, '/'));) {
        *slash = 0;
        mkdir(part, mode);
        *slash = '/';
    }
    struct stat status;
    if (mkdir(path, mode) == 0)
        return true;
    int cause = errno;
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode))
        return true;
    errno = cause;
    return cannot("make the folder", path, error);
}

char *folder_scratch(fault *error) {
    const char *parent = getenv("TMPDIR");
    char *path;
    if (asprintf(&path, "%s/hyla-XXXXXX", parent && *parent ? parent : "/tmp") < 0) {
        fault_out_of_memory(error);
        return NULL;
    }
    if (mkdtemp(path))
        return path;
    fault_set(error, FAULT_RUN, "cannot make %s: %s; set TMPDIR to a folder with room", path,
              strerror(errno));
    free(path);
    return NULL;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place) {
    (void)status, (void)kind, (void)place;
    remove(path);
    return 0;
}

void folder_remove(const char *path) { nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS | FTW_MOUNT); }

static bool matches(const char *const *patterns, const char *name) {
    for (; *patterns; patterns++)
        if (fnmatch(*patterns, name, FNM_EXTMATCH) == 0)
            return true;
    return false;
}

static bool clear(const char *path, const char *const *patterns, bool replace, fault *error) {
    DIR *folder = opendir(path);
    if (!folder)
        return errno == ENOENT || errno == ENOTDIR || cannot("read", path, error);
    bool clean = true;
    for (const struct dirent *entry; clean && (entry = readdir(folder));) {
        if (!matches(patterns, entry->d_name))
            continue;
        if (!replace)
            clean = fault_set(
                error, FAULT_INPUT,
                "%s already holds %s; %schoose another folder with --out, or replace the results "
                "with --force",
                path, entry->d_name,
                checkpoint_steps(path, &(int64_t){0}, 1) ? "go on from its checkpoint with --resume, " : "");
        else if (unlinkat(dirfd(folder), entry->d_name, 0) != 0)
            clean = cannot("replace the results in", path, error);
    }
    closedir(folder);
    return clean;
}

static bool claim_wanted(const char *path, bool replace, fault *error) {
    char below[PATH_MAX];
    snprintf(below, sizeof below, "%s/frames", path);
    return folder_make(path, 0777, error) && (access(path, W_OK) == 0 || cannot("write in", path, error)) &&
           clear(path, results, replace, error) && clear(below, frames, replace, error);
}

static bool claim_new(char path[PATH_MAX], const char *stem, fault *error) {
    char moment[32];
    time_t now = time(NULL);
    struct tm parts;
    strftime(moment, sizeof moment, "%Y%m%d-%H%M%S", localtime_r(&now, &parts));
    int length = snprintf(path, PATH_MAX, "runs/%.100s-%s", stem, moment);
    for (char *slash; (slash = strchr(path + strlen("runs/"), '/'));)
        *slash = '-';
    if (!folder_make("runs", 0777, error))
        return false;
    for (int number = 2; mkdir(path, 0777) != 0; number++) {
        if (errno != EEXIST)
            return cannot("make the folder", path, error);
        snprintf(path + length, PATH_MAX - length, "-%d", number);
    }
    return true;
}

char *folder_claim(const char *wanted, const char *stem, bool replace, fault *error) {
    char fresh[PATH_MAX];
    if (!(wanted ? claim_wanted(wanted, replace, error) : claim_new(fresh, stem, error)))
        return NULL;
    char *path = strdup(wanted ? wanted : fresh);
    if (!path)
        fault_out_of_memory(error);
    return path;
}

bool folder_rejoin(held_folder *held, const char *path, fault *error) {
    if (!(held->path = strdup(path)))
        return fault_out_of_memory(error);
    held->lock = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (held->lock < 0)
        return cannot("open the folder", path, error);
    /* Some network file systems have no locks, which is no reason to refuse a run. */
    return flock(held->lock, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK ||
           fault_set(error, FAULT_INPUT,
                     "another run is writing in %s; wait for it, or choose another folder", path);
}

bool folder_take(held_folder *held, const char *wanted, const char *stem, bool replace, fault *error) {
    char fresh[PATH_MAX];
    bool existed = wanted && access(wanted, F_OK) == 0;
    if (!(wanted ? folder_make(wanted, 0777, error) : claim_new(fresh, stem, error)) ||
        !folder_rejoin(held, wanted ? wanted : fresh, error))
        return false;
    held->made = !existed;
    return !wanted || claim_wanted(wanted, replace, error);
}

void folder_release(held_folder *held) {
    if (held->made)
        rmdir(held->path);
    if (held->path && held->lock >= 0)
        close(held->lock);
    free(held->path);
    *held = (held_folder){0};
}
