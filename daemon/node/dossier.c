#include "daemon/node/dossier.h"

#include "daemon/node/state_files.h"
#include "observer/folder/record.h"

#include <errno.h>
#include <sys/stat.h>

typedef struct {
    char magic[8];
    uint32_t format, paused;
} dossier_head;

typedef struct {
    uint64_t kind, size;
} section;

/* In the order that they come. A result may take many sections. */
enum { SECTION_JOB = 1, SECTION_NODES, SECTION_METRICS, SECTION_RECORDING, SECTION_PIECE };

static const dossier_head format_1 = {"HYLAJOB", 1, 0};
static const char *const result_names[] = {
    [SECTION_METRICS] = "metrics.csv", [SECTION_RECORDING] = RECORDING_NAME};

typedef struct {
    dossier_sink sink;
    void *context;
    fault *error;
    buffer bytes;
} writing;

static bool put_section(writing *out, uint64_t kind) {
    section head = {kind, out->bytes.size};
    out->bytes.size = 0;
    return out->bytes.failed ? fault_out_of_memory(out->error)
                             : out->sink(out->context, &head, sizeof head, out->error) &&
                                   out->sink(out->context, out->bytes.data, head.size, out->error);
}

static bool put_result(writing *out, const char *folder, uint64_t kind) {
    enum { PART = 1 << 20 };
    file_path path = path_join(folder, result_names[kind]);
    FILE *file = fopen(path.text, "re");
    while (file && buffer_reserve(&out->bytes, PART) &&
           (out->bytes.size = fread(out->bytes.data, 1, PART, file)))
        if (!put_section(out, kind))
            break;
    if (file ? ferror(file) : errno != ENOENT)
        fault_set(out->error, FAULT_INPUT, "cannot read %s: %s", path.text, strerror(errno));
    if (file)
        fclose(file);
    return !out->error->kind;
}

static bool put_nodes(writing *out, const buffer *nodes) {
    for (size_t i = 0; i < BUFFER_COUNT(endpoint, nodes); i++)
        buffer_printf(&out->bytes, "%s\n", BUFFER_ITEMS(endpoint, nodes)[i].text);
    return put_section(out, SECTION_NODES);
}

bool dossier_write(const dossier_contents *contents, dossier_sink sink, void *context, fault *error) {
    writing out = {sink, context, error, {0}};
    dossier_head head = format_1;
    head.paused = contents->paused;
    const char *earlier = contents->earlier;
    const piece_source *source = &contents->source;
    bool going = sink(context, &head, sizeof head, error) && job_encode(contents->run, &out.bytes, error) &&
                 put_section(&out, SECTION_JOB) && put_nodes(&out, contents->nodes) &&
                 (!earlier || (put_result(&out, earlier, SECTION_METRICS) &&
                               put_result(&out, earlier, SECTION_RECORDING)));
    while (going && source->next && source->next(source->context, NULL, &out.bytes, error) && out.bytes.size)
        going = put_section(&out, SECTION_PIECE);
    buffer_free(&out.bytes);
    return !error->kind;
}

static bool damaged(fault *error) {
    return fault_set(error, FAULT_RUN, "the stored run is damaged, or from another version of Hyla");
}

/* The section's bytes replace those in `bytes`, with a zero after the end. Its kind is 0 after the last. */
static bool next_section(dossier *file, uint64_t *kind, buffer *bytes, fault *error) {
    section head = {0};
    bytes->size = *kind = 0;
    if (ftello(file->file) == file->size)
        return true;
    if (fread(&head, sizeof head, 1, file->file) != 1 || !head.kind || !head.size ||
        head.size > (uint64_t)(file->size - ftello(file->file)))
        return damaged(error);
    if (!buffer_extend(bytes, head.size + 1))
        return fault_out_of_memory(error);
    bytes->data[--bytes->size] = 0;
    *kind = head.kind;
    return fread(bytes->data, head.size, 1, file->file) == 1 || damaged(error);
}

static bool expect_section(dossier *file, uint64_t wanted, buffer *bytes, fault *error) {
    uint64_t kind;
    return next_section(file, &kind, bytes, error) && (kind == wanted || damaged(error));
}

bool dossier_open(dossier *file, const char *path, fault *error) {
    *file = (dossier){.file = fopen(path, "re")};
    struct stat about;
    dossier_head head;
    if (!file->file || fstat(fileno(file->file), &about) != 0)
        return fault_set(error, FAULT_RUN, "cannot read %s: %s", path, strerror(errno));
    file->size = about.st_size;
    if (fread(&head, sizeof head, 1, file->file) != 1 ||
        memcmp(&head, &format_1, offsetof(dossier_head, paused)) != 0)
        return damaged(error);
    file->paused = head.paused;
    buffer text = {0};
    bool whole = expect_section(file, SECTION_JOB, &file->job, error) &&
                 expect_section(file, SECTION_NODES, &text, error) &&
                 endpoint_parse_list(text.data, &file->nodes, error);
    buffer_free(&text);
    file->body = ftello(file->file);
    return whole;
}

static bool append(const char *path, bool first, const buffer *bytes, fault *error) {
    FILE *result = fopen(path, first ? "we" : "ae");
    bool written = result && fwrite(bytes->data, bytes->size, 1, result) == 1;
    return (result && fclose(result) == 0 && written) ||
           fault_set(error, FAULT_RUN, "cannot write %s: %s", path, strerror(errno));
}

bool dossier_unpack(dossier *file, const char *folder, fault *error) {
    buffer bytes = {0};
    fseeko(file->file, file->body, SEEK_SET);
    for (uint64_t kind, last = 0; next_section(file, &kind, &bytes, error); last = kind)
        if ((kind != SECTION_METRICS && kind != SECTION_RECORDING) ||
            !append(path_join(folder, result_names[kind]).text, kind != last, &bytes, error))
            break;
    buffer_free(&bytes);
    return !error->kind;
}

static bool next_piece(void *context, hy_actor *self, buffer *bytes, fault *error) {
    (void)self;
    for (uint64_t kind; next_section(context, &kind, bytes, error);)
        if (!kind || kind == SECTION_PIECE)
            return true;
    return false;
}

piece_source dossier_source(dossier *file) {
    fseeko(file->file, file->body, SEEK_SET);
    return file->body < file->size ? (piece_source){next_piece, file} : (piece_source){0};
}

void dossier_close(dossier *file) {
    if (file->file)
        fclose(file->file);
    buffer_free(&file->job);
    buffer_free(&file->nodes);
}
