#include "daemon/node/service/daemon.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* A run folder has files, and folders of files. */
static void list_files(const char *results, const char *inside, buffer *listing) {
    DIR *folder = opendir(path_join(results, inside).text);
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        file_part file = {0};
        struct stat about;
        if (entry->d_name[0] == '.' ||
            fstatat(dirfd(folder), entry->d_name, &about, AT_SYMLINK_NOFOLLOW) != 0 ||
            snprintf(file.name, sizeof file.name, "%s%s%s", inside, *inside ? "/" : "", entry->d_name) >=
                (int)sizeof file.name)
            continue;
        if (S_ISREG(about.st_mode))
            buffer_add(listing, &file, sizeof file);
        else if (S_ISDIR(about.st_mode) && !*inside)
            list_files(results, file.name, listing);
    }
    if (folder)
        closedir(folder);
}

static int by_name(const void *one, const void *other) {
    return strcmp(((const file_part *)one)->name, ((const file_part *)other)->name);
}

static size_t first_from(const buffer *listing, const file_part *wanted) {
    size_t low = 0, high = BUFFER_COUNT(file_part, listing);
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (by_name(BUFFER_ITEMS(file_part, listing) + middle, wanted) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The name that was asked for is only compared: what is opened is a name from the daemon's own listing. A
 * file of a run that is under way may have gone since. */
static int open_next(const buffer *listing, const char *results, file_part *part) {
    for (size_t i = first_from(listing, part); i < BUFFER_COUNT(file_part, listing); i++) {
        const file_part *listed = BUFFER_ITEMS(file_part, listing) + i;
        int file = open(path_join(results, listed->name).text, O_RDONLY | O_CLOEXEC | O_NOFOLLOW);
        if (file < 0 && errno == ENOENT)
            continue;
        if (by_name(listed, part) != 0)
            *part = *listed;
        return file;
    }
    *part = (file_part){0};
    return -1;
}

static bool send_part(node_daemon *node, const frame *request, int file, const file_part *part,
                      fault *error) {
    char *body = malloc(FRAME_BODY_MOST);
    ssize_t count = !body            ? -1
                    : !part->name[0] ? 0
                    : file < 0
                        ? -1
                        : pread(file, body + sizeof *part, FRAME_BODY_MOST - sizeof *part, part->offset);
    if (count >= 0)
        daemon_answer(node, request, memcpy(body, part, sizeof *part), sizeof *part + (size_t)count);
    else
        fault_set(error, FAULT_RUN, "it cannot read %s: %s", part->name, strerror(errno));
    free(body);
    return count >= 0;
}

bool files_read(node_daemon *node, const frame *request, fault *error) {
    file_part part;
    if (!frame_body(request, &part, sizeof part))
        return false;
    TERMINATE(part.name);
    file_path results = path_of_run(node->options.state.text, part.run, "results");
    if (access(path_of_run(node->options.state.text, part.run, "job").text, F_OK) != 0)
        return daemon_send(node, (frame){FRAME_ABSENT, request->from, .echo = request->stamp});
    if (!part.name[0] || node->listed_run != part.run) {
        buffer_free(&node->listing);
        list_files(results.text, "", &node->listing);
        if (node->listing.failed)
            return fault_out_of_memory(error);
        if (node->listing.size)
            qsort(node->listing.data, BUFFER_COUNT(file_part, &node->listing), sizeof part, by_name);
        node->listed_run = part.run;
    }
    int file = open_next(&node->listing, results.text, &part);
    bool sent = send_part(node, request, file, &part, error);
    if (file >= 0)
        close(file);
    return sent;
}
