#include "daemon/node/state_files.h"

#include "daemon/node/protocol.h"

#include <dirent.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

__attribute__((format(printf, 1, 2))) static file_path path_of(const char *format, ...) {
    file_path path;
    va_list arguments;
    va_start(arguments, format);
    if (vsnprintf(path.text, sizeof path.text, format, arguments) >= (int)sizeof path.text)
        path.text[0] = 0;
    va_end(arguments);
    return path;
}

bool path_of_user_state(const char *name, file_path *path, fault *error) {
    const char *base = getenv("XDG_STATE_HOME"), *home = getenv("HOME");
    if (base && *base)
        *path = path_of("%s/hyla/%s", base, name);
    else if (home && *home)
        *path = path_of("%s/.local/state/hyla/%s", home, name);
    else
        return fault_set(error, FAULT_INPUT, "there is nowhere to keep state; set XDG_STATE_HOME or HOME");
    return true;
}

file_path path_of_points(const char *state, uint64_t run) { return path_of("%s/points/" RUN_ID, state, run); }

file_path path_of_attempt(const char *state, uint64_t run, uint64_t attempt) {
    return path_of("%s/points/" RUN_ID "/" RUN_ID, state, run, attempt);
}

file_path path_of_run(const char *state, uint64_t run, const char *inside) {
    return path_of("%s/runs/" RUN_ID "/%s", state, run, inside);
}

file_path path_join(const char *folder, const char *name) { return path_of("%s/%s", folder, name); }

void folder_list_ids(const char *folder, buffer *ids) {
    struct dirent **entries = NULL;
    int count = scandir(folder, &entries, NULL, alphasort);
    for (int i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;
        if (!name[strspn(name, "0123456789abcdef")])
            BUFFER_PUSH(uint64_t, ids, strtoull(name, NULL, 16));
        free(entries[i]);
    }
    free(entries);
}

bool file_read(const char *path, buffer *bytes) {
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    size_t count = BUFSIZ;
    while (count == BUFSIZ && buffer_reserve(bytes, BUFSIZ)) {
        bytes->size += count = fread(bytes->data + bytes->size, 1, BUFSIZ, file);
        bytes->data[bytes->size] = 0;
    }
    bool whole = !ferror(file) && !bytes->failed;
    int cause = errno;
    fclose(file);
    errno = cause;
    return whole;
}

bool file_replace(const char *path, const void *bytes, size_t size, fault *error) {
    file_path draft = path_of("%s.%d", path, (int)getpid());
    FILE *file = fopen(draft.text, "we");
    bool written = file && fwrite(bytes, 1, size, file) == size && fflush(file) == 0 &&
                   fsync(fileno(file)) == 0 && rename(draft.text, path) == 0;
    if (!written) {
        fault_set(error, FAULT_RUN, "cannot write %s: %s", path, strerror(errno));
        unlink(draft.text);
    }
    if (file)
        fclose(file);
    return written;
}

bool nodes_file_write(const char *path, const endpoint *nodes, int count, fault *error) {
    buffer text = {0};
    for (int i = 0; i < count; i++)
        buffer_printf(&text, "%s\n", nodes[i].text);
    bool written = text.failed ? fault_out_of_memory(error) : file_replace(path, text.data, text.size, error);
    buffer_free(&text);
    return written;
}

bool nodes_file_read(const char *path, buffer *nodes) {
    buffer text = {0};
    bool found = file_read(path, &text) && endpoint_parse_list(text.data, nodes, &(fault){0});
    buffer_free(&text);
    return found;
}
