#include "observer/folder/output.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

enum { DRAIN_BYTES = 1 << 17 };

static bool cannot_write(const output *file, fault *error) {
    bool full = errno == ENOSPC || errno == EDQUOT;
    return fault_set(error, FAULT_RUN, "cannot write %s: %s%s", file->path, strerror(errno),
                     full ? "; the disk is full, so free some space or choose another folder" : "");
}

static char *join(const char *folder, const char *name, const char *ending) {
    char *path;
    return asprintf(&path, "%s/%s%s", folder, name, ending) < 0 ? NULL : path;
}

bool output_open(output *file, const char *folder, const char *name, output_mode mode, fault *error) {
    *file = (output){.path = join(folder, name, ""), .descriptor = -1};
    if (!file->path || (mode == OUTPUT_WHOLE && !(file->draft = join(folder, name, ".part")))) {
        output_abandon(file);
        return fault_out_of_memory(error);
    }
    int flags = O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | (mode == OUTPUT_CONTINUE ? 0 : O_TRUNC);
    file->descriptor = open(file->draft ? file->draft : file->path, flags, 0666);
    if (file->descriptor >= 0)
        return true;
    cannot_write(file, error);
    output_abandon(file);
    return false;
}

static bool write_all(const output *file, const char *data, size_t size, fault *error) {
    while (size) {
        ssize_t written = write(file->descriptor, data, size);
        if (written < 0 && errno != EINTR)
            return cannot_write(file, error);
        if (written > 0) {
            data += written;
            size -= (size_t)written;
        }
    }
    return true;
}

bool output_flush(output *file, fault *error) {
    if (file->pending.failed)
        return fault_out_of_memory(error);
    size_t size = file->pending.size;
    file->pending.size = 0;
    return write_all(file, file->pending.data, size, error);
}

bool output_drain(output *file, fault *error) {
    return (file->pending.size < DRAIN_BYTES && !file->pending.failed) || output_flush(file, error);
}

bool output_sync(output *file, fault *error) {
    if (!file->path)
        return true;
    return output_flush(file, error) &&
           (fdatasync(file->descriptor) == 0 || errno == EINVAL || cannot_write(file, error));
}

FILE *output_reread(output *file, fault *error) {
    if (!output_flush(file, error))
        return NULL;
    FILE *stream = fopen(file->path, "rbe");
    if (!stream)
        fault_set(error, FAULT_RUN, "cannot read %s: %s", file->path, strerror(errno));
    return stream;
}

bool output_cut(output *file, int64_t size, fault *error) {
    return ftruncate(file->descriptor, size) == 0 || cannot_write(file, error);
}

static bool complete(output *file, fault *error) {
    int descriptor = file->descriptor;
    file->descriptor = -1;
    if (close(descriptor) != 0 || (file->draft && rename(file->draft, file->path) != 0))
        return cannot_write(file, error);
    free(file->draft);
    file->draft = NULL;
    return true;
}

bool output_close(output *file, fault *error) {
    bool closed = !file->path || (output_flush(file, error) && complete(file, error));
    output_abandon(file);
    return closed;
}

void output_abandon(output *file) {
    if (file->path && file->descriptor >= 0)
        close(file->descriptor);
    if (file->draft)
        unlink(file->draft);
    free(file->path);
    free(file->draft);
    buffer_free(&file->pending);
    *file = (output){0};
}

bool output_save(const char *folder, const char *name, const void *data, size_t size, fault *error) {
    output file;
    bool saved = output_open(&file, folder, name, OUTPUT_WHOLE, error) &&
                 write_all(&file, data, size, error) && complete(&file, error);
    output_abandon(&file);
    return saved;
}

void output_remove(const char *folder, const char *name) {
    char *path = join(folder, name, "");
    if (path)
        remove(path);
    free(path);
}
