#include "observer/picture/encoding.h"

#include <png.h>
#include <zlib.h>

static void take_bytes(png_structp png, png_bytep data, size_t size) {
    buffer_add(png_get_io_ptr(png), data, size);
}

static void flush_nothing(png_structp png) { (void)png; }

static void give_up(png_structp png, png_const_charp cause) {
    (void)cause;
    png_longjmp(png, 1);
}

static void write_png(png_structp png, png_infop info, const canvas *sheet, bool small) {
    png_color palette[256];
    for (int at = 0; at < 256; at++) {
        uint32_t rgb = sheet->palette[at];
        palette[at] = (png_color){(png_byte)(rgb >> 16), (png_byte)(rgb >> 8), (png_byte)rgb};
    }
    png_set_IHDR(png, info, (png_uint_32)sheet->width, (png_uint_32)sheet->height, 8, PNG_COLOR_TYPE_PALETTE,
                 PNG_INTERLACE_NONE, PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    png_set_PLTE(png, info, palette, 256);
    png_set_filter(png, 0, small ? PNG_FILTER_UP : PNG_FILTER_NONE);
    png_set_compression_level(png, small ? 1 : 0);
    png_set_compression_strategy(png, Z_RLE);
    png_set_compression_buffer_size(png, 1 << 16);
    png_write_info(png, info);
    for (int y = 0; y < sheet->height; y++)
        png_write_row(png, sheet->pixels + (size_t)y * (size_t)sheet->width);
    png_write_end(png, NULL);
}

static bool try_png(png_structp png, png_infop info, const canvas *sheet, bool small) {
    if (setjmp(png_jmpbuf(png)))
        return false;
    write_png(png, info, sheet, small);
    return true;
}

static bool add_png(const canvas *sheet, bool small, buffer *file) {
    png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, NULL, give_up, NULL);
    png_infop info = png ? png_create_info_struct(png) : NULL;
    if (info)
        png_set_write_fn(png, file, take_bytes, flush_nothing);
    bool written = info && try_png(png, info, sheet, small);
    png_destroy_write_struct(&png, &info);
    return written && !file->failed;
}

static bool add_raw(const canvas *sheet, buffer *file) {
    for (int at = 0; at < 256; at++) {
        uint32_t rgb = sheet->palette[at];
        buffer_add(file, (uint8_t[]){(uint8_t)(rgb >> 16), (uint8_t)(rgb >> 8), (uint8_t)rgb, 255}, 4);
    }
    return buffer_add(file, sheet->pixels, (size_t)sheet->width * (size_t)sheet->height) && !file->failed;
}

static bool add_deflated(const canvas *sheet, buffer *file) {
    buffer raw = {0};
    bool made = add_raw(sheet, &raw);
    uLongf size = compressBound(raw.size);
    made = made && buffer_reserve(file, size) &&
           compress2((Bytef *)file->data + file->size, &size, (Bytef *)raw.data, raw.size, 1) == Z_OK;
    file->size += made ? size : 0;
    buffer_free(&raw);
    return made;
}

bool canvas_encode(const canvas *sheet, encoding form, buffer *file) {
    if (form == RAW_SMALL || form == RAW_QUICK)
        return form == RAW_SMALL ? add_deflated(sheet, file) : add_raw(sheet, file);
    return add_png(sheet, form == PNG_SMALL, file);
}
