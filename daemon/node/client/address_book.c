#include "daemon/node/client/address_book.h"

#include "daemon/node/protocol.h"
#include "daemon/run/folder.h"

#include <stdio.h>
#include <sys/stat.h>

#define MARK ".copy-of"

static file_path entry(uint64_t run, const char *inside) {
    char name[64];
    file_path path = {""};
    snprintf(name, sizeof name, "sent/" RUN_ID "/%s", run, inside);
    path_of_user_state(name, &path, &(fault){0});
    return path;
}

void address_book_note(uint64_t run, const endpoint *nodes, int count) {
    fault ignored = {0};
    if (folder_make(entry(run, "").text, 0700, &ignored))
        nodes_file_write(entry(run, "nodes").text, nodes, count, &ignored);
}

void address_book_note_folder(uint64_t run, const char *folder) {
    file_replace(entry(run, "folder").text, folder, strlen(folder), &(fault){0});
}

void address_book_forget(uint64_t run) { folder_remove(entry(run, "").text); }

void address_book_list(buffer *runs) {
    file_path path;
    if (path_of_user_state("sent", &path, &(fault){0}))
        folder_list_ids(path.text, runs);
}

bool address_book_nodes(uint64_t run, buffer *nodes) {
    return nodes_file_read(entry(run, "nodes").text, nodes);
}

bool address_book_folder(uint64_t run, buffer *folder) {
    return file_read(entry(run, "folder").text, folder) && folder->size;
}

static void describe_copy(const char *folder, uint64_t run, char text[80]) {
    struct stat rows = {0};
    stat(path_join(folder, "metrics.csv").text, &rows);
    snprintf(text, 80, RUN_ID " %lld.%09ld\n", run, (long long)rows.st_mtim.tv_sec, rows.st_mtim.tv_nsec);
}

void copy_mark(const char *folder, uint64_t run) {
    char text[80];
    describe_copy(folder, run, text);
    file_replace(path_join(folder, MARK).text, text, strlen(text), &(fault){0});
}

bool copy_is_unchanged(const char *folder, uint64_t run) {
    char text[80];
    buffer mark = {0};
    describe_copy(folder, run, text);
    bool same = file_read(path_join(folder, MARK).text, &mark) && strcmp(mark.data, text) == 0;
    buffer_free(&mark);
    return same;
}
