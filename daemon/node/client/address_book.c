#include "daemon/node/client/address_book.h"

#include "daemon/node/protocol.h"
#include "daemon/run/folder.h"

#include <stdio.h>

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
