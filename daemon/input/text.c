#include "daemon/input/text.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum { BLOCK = 1 << 16 };

bool text_refuse(text_file *file, const char *format, ...) {
    char cause[sizeof file->error->text];
    va_list values;
    va_start(values, format);
    vsnprintf(cause, sizeof cause, format, values);
    va_end(values);
    if (!file->line)
        return fault_set(file->error, FAULT_INPUT, "%s: %s", file->path, cause);
    return fault_set(file->error, FAULT_INPUT, "%s:%" PRId64 ": %s", file->path, file->line, cause);
}

FILE *scratch_file(fault *error) {
    const char *folder = getenv("TMPDIR");
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/hyla-XXXXXX", folder && *folder ? folder : "/tmp");
    int descriptor = mkostemp(path, O_CLOEXEC);
    FILE *file = descriptor < 0 ? NULL : fdopen(descriptor, "w+");
    if (!file)
        fault_set(error, FAULT_RUN, "cannot make %s: %s; set TMPDIR to a folder with room", path,
                  strerror(errno));
    if (descriptor >= 0)
        unlink(path);
    if (descriptor >= 0 && !file)
        close(descriptor);
    return file;
}

static ssize_t read_bytes(text_file *file, char *into) {
    if (!file->copy)
        return pread(file->descriptor, into, BLOCK, file->offset);
    if (file->offset < file->copied)
        return pread(fileno(file->copy), into, BLOCK, file->offset);
    ssize_t size = TEMP_FAILURE_RETRY(read(file->descriptor, into, BLOCK));
    if (size <= 0)
        return size;
    file->copied += size;
    return fwrite(into, size, 1, file->copy) == 1 && fflush(file->copy) == 0 ? size : -1;
}

static bool read_block(text_file *file, buffer *into) {
    if (!buffer_reserve(into, BLOCK + 1))
        return fault_out_of_memory(file->error);
    ssize_t size = read_bytes(file, into->data + into->size);
    if (size < 0)
        return text_refuse(file, "cannot read it: %s", strerror(errno));
    into->size += size;
    file->offset += size;
    file->ended = size == 0;
    return true;
}

static bool starts_with(const buffer *bytes, const char *start, size_t size) {
    return bytes->size >= size && memcmp(bytes->data, start, size) == 0;
}

/* NULL unless the encoding is wide. Without a mark, the zero bytes of ASCII characters give it away. */
static const char *wide_encoding(const buffer *start, size_t *mark_size) {
    static const struct {
        const char *mark, *name;
        size_t size;
    } marks[] = {{"\xFF\xFE\0\0", "UTF-32LE", 4},
                 {"\0\0\xFE\xFF", "UTF-32BE", 4},
                 {"\xFF\xFE", "UTF-16LE", 2},
                 {"\xFE\xFF", "UTF-16BE", 2},
                 {"\xEF\xBB\xBF", NULL, 3}};
    for (size_t i = 0; i < sizeof marks / sizeof *marks; i++)
        if (starts_with(start, marks[i].mark, marks[i].size)) {
            *mark_size = marks[i].size;
            return marks[i].name;
        }
    size_t zeros[4] = {0}, pairs = (start->size < 1024 ? start->size : 1024) / 2;
    for (size_t i = 0; i < 2 * pairs; i++)
        zeros[i % 4] += !start->data[i];
    bool even = zeros[0] + zeros[2] > pairs / 2, odd = zeros[1] + zeros[3] > pairs / 2;
    if (even != odd && !(zeros[1] > pairs / 4 && zeros[2] > pairs / 4))
        return even ? "UTF-16BE" : "UTF-16LE";
    bool first = zeros[0] > pairs / 4, last = zeros[3] > pairs / 4;
    return first == last || !(even || odd) ? NULL : first ? "UTF-32BE" : "UTF-32LE";
}

static bool choose_encoding(text_file *file) {
    while (file->raw.size < 1024 && !file->ended)
        if (!read_block(file, &file->raw))
            return false;
    if (starts_with(&file->raw, "\x1F\x8B", 2))
        return text_refuse(file, "it is compressed; unpack it with gunzip");
    if (starts_with(&file->raw, "PK\3\4", 4) || starts_with(&file->raw, "\xD0\xCF\x11\xE0", 4))
        return text_refuse(file, "it is a workbook or an archive, not text; save it as CSV");
    const char *wide = wide_encoding(&file->raw, &file->mark_size);
    iconv_t decoder = wide ? iconv_open("UTF-8", wide) : NULL;
    if ((intptr_t)decoder == -1)
        return text_refuse(file, "this system cannot decode %s; save it as UTF-8", wide);
    file->decoder = decoder;
    file->wide = wide != NULL;
    text_rewind(file);
    return true;
}

bool text_open(text_file *file, const char *path, fault *error) {
    *file = (text_file){.path = path, .error = error, .descriptor = open(path, O_RDONLY | O_CLOEXEC)};
    struct stat status;
    if (file->descriptor < 0 || fstat(file->descriptor, &status) != 0)
        return text_refuse(file, "%s%s", strerror(errno),
                           strchr(path, '\\') ? "; put / between folders, not \\" : "");
    if (S_ISDIR(status.st_mode))
        return text_refuse(file, "it is a folder, not a file");
    if (!S_ISREG(status.st_mode) && !(file->copy = scratch_file(error)))
        return false;
    return choose_encoding(file);
}

void text_rewind(text_file *file) {
    file->offset = (int64_t)file->mark_size;
    file->line = 0;
    file->next = file->searched = file->raw.size = file->decoded.size = 0;
    file->ended = file->after_return = false;
}

void text_close(text_file *file) {
    if (!file->path)
        return;
    if (file->descriptor >= 0)
        close(file->descriptor);
    if (file->copy)
        fclose(file->copy);
    if (file->decoder)
        iconv_close(file->decoder);
    buffer_free(&file->raw);
    buffer_free(&file->decoded);
    buffer_free(&file->repaired);
    *file = (text_file){0};
}

static bool decode_block(text_file *file) {
    buffer *raw = &file->raw, *decoded = &file->decoded;
    if (!read_block(file, raw))
        return false;
    size_t left = raw->size, room = 2 * left;
    if (!buffer_reserve(decoded, room + 1))
        return fault_out_of_memory(file->error);
    char *from = raw->data, *to = decoded->data + decoded->size;
    if (iconv(file->decoder, &from, &left, &to, &room) == (size_t)-1 && (errno != EINVAL || file->ended))
        return text_refuse(file, "the text after here is damaged or cut short");
    decoded->size = to - decoded->data;
    memmove(raw->data, from, left);
    raw->size = left;
    return true;
}

static bool fill(text_file *file) {
    buffer *decoded = &file->decoded;
    if (file->next) {
        decoded->size -= file->next;
        memmove(decoded->data, decoded->data + file->next, decoded->size);
        file->next = 0;
    }
    if (!(file->wide ? decode_block(file) : read_block(file, decoded)))
        return false;
    decoded->data[decoded->size] = 0;
    return true;
}

static bool is_utf8(const unsigned char *text) {
    while (*text) {
        unsigned lead = *text++;
        if (lead < 0x80)
            continue;
        if (lead < 0xC2 || lead > 0xF4)
            return false;
        for (int more = lead < 0xE0 ? 1 : lead < 0xF0 ? 2 : 3; more > 0; more--)
            if ((*text++ & 0xC0) != 0x80)
                return false;
    }
    return true;
}

static char *from_windows_1252(text_file *file, char *line, size_t left) {
    iconv_t decoder = file->decoder ? file->decoder : iconv_open("UTF-8", "WINDOWS-1252");
    if ((intptr_t)decoder == -1)
        return line;
    file->decoder = decoder;
    size_t room = 3 * left;
    if (!buffer_reserve(&file->repaired, room + 1)) {
        fault_out_of_memory(file->error);
        return NULL;
    }
    char *to = file->repaired.data;
    for (; iconv(decoder, &line, &left, &to, &room) == (size_t)-1; line++, left--, room--)
        *to++ = '?';
    *to = 0;
    return file->repaired.data;
}

/* Reads until the line at `next` is whole, and leaves its length in `searched`. */
static bool find_line_end(text_file *file) {
    for (;;) {
        size_t left = file->decoded.size - file->next;
        if (left && file->after_return) {
            file->next += file->decoded.data[file->next] == '\n';
            file->after_return = false;
            continue;
        }
        if (left > file->searched)
            file->searched += strcspn(file->decoded.data + file->next + file->searched, "\r\n");
        if (file->searched > LONGEST_LINE) {
            file->line++;
            return text_refuse(file, "the line is longer than the limit of %d MB", LONGEST_LINE >> 20);
        }
        if (file->searched < left || file->ended)
            return left > 0;
        if (!fill(file))
            return false;
    }
}

char *text_line(text_file *file) {
    if (file->error->kind || !find_line_end(file))
        return NULL;
    char *line = file->decoded.data + file->next;
    size_t length = file->searched;
    bool last = file->next + length == file->decoded.size;
    file->line++;
    if (!last && !line[length]) {
        text_refuse(file, "there is a zero byte, so this is not a text file");
        return NULL;
    }
    file->after_return = line[length] == '\r';
    file->next += length + !last;
    file->searched = 0;
    line[length] = 0;
    /* DOS programs end a file with Ctrl-Z. */
    if (length && line[length - 1] == '\x1A')
        line[--length] = 0;
    return file->wide || is_utf8((unsigned char *)line) ? line : from_windows_1252(file, line, length);
}

size_t text_blank(const char *text) {
    static const char *const wide[] = {"\u00A0", "\u2009", "\u200B", "\u202F", "\uFEFF"};
    if ((unsigned char)*text < 0x80)
        return *text == ' ' || *text == '\t' || *text == '\f' || *text == '\v';
    for (size_t i = 0; i < sizeof wide / sizeof *wide; i++)
        if (strncmp(text, wide[i], strlen(wide[i])) == 0)
            return strlen(wide[i]);
    return 0;
}

char *text_trim(char *text) {
    for (size_t blank; (blank = text_blank(text));)
        text += blank;
    char *end = text;
    for (char *at = text; *at;) {
        size_t blank = *at > ' ' && *at < 0x7F ? 0 : text_blank(at);
        at += blank ? blank : 1;
        end = blank ? end : at;
    }
    *end = 0;
    return text;
}
