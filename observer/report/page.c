#include "observer/report/page.h"

#include "observer/picture/palette.h"

#include <stdint.h>

static const char style[] =
    ":root{color-scheme:light dark;--paper:#fff;--card:#f6f7f9;--ink:#1b1f27;--soft:#5b6472;--rule:#dfe3e9;"
    "--s0:#0b6fb8;--s1:#e08a00;--s2:#0a9468;--s3:#d1402f;--s4:#8657c9;--s5:#3fb0d8;--s6:#c2569c;--s7:#6b7280}"
    "@media(prefers-color-scheme:dark){:root{--paper:#14171c;--card:#1d2129;--ink:#e7eaf0;--soft:#9aa4b2;"
    "--rule:#313743;--s0:#4d9fe8;--s1:#f0a830;--s2:#35c495;--s3:#f0705f;--s4:#ab88e6;--s5:#8fdcf5}}"
    "body{font:16px/1.5 system-ui,sans-serif;color:var(--ink);background:var(--paper);max-width:1120px;"
    "margin:0 auto;padding:32px 20px 48px;overflow-wrap:anywhere}"
    "h1{font-size:30px;line-height:1.2;margin:0 0 6px}h2{font-size:19px;margin:36px 0 10px}"
    "h3{font-size:15px;margin:18px 0 4px}header{margin-bottom:22px}header p{margin:0;color:var(--soft)}"
    ".note,footer{color:var(--soft);font-size:14px;max-width:56em}footer{margin-top:32px}"
    ".verdict{background:var(--card);border-left:4px solid var(--tone);border-radius:6px;padding:12px 16px;"
    "margin:10px 0}.verdict p{margin:4px 0 0}.verdict b{font-size:18px;margin-right:10px}"
    ".badge{background:var(--tone);color:#fff;border-radius:99px;padding:2px 11px;font-size:14px;"
    "font-weight:600;white-space:nowrap}"
    ".tone0{--tone:#566070}.tone1{--tone:#0a7d58}.tone2{--tone:#c23524}.tone3{--tone:#9a6200}"
    ".gallery{display:grid;gap:16px;grid-template-columns:repeat(var(--across),minmax(0,1fr))}"
    ".charts{display:grid;gap:20px 28px;grid-template-columns:repeat(auto-fill,minmax(min(440px,100%),1fr))}"
    "@media(max-width:700px){.gallery{--across:2!important}}"
    "figure{margin:0;break-inside:avoid}figcaption{font-size:14px;font-weight:600}"
    "figcaption small{display:block;font-size:13px;font-weight:400;color:var(--soft)}"
    "img{display:block;width:100%;max-height:420px;object-fit:contain;object-position:left;margin-bottom:6px}"
    "svg{display:block;width:100%;height:auto}svg text{font-size:12px;fill:var(--soft)}"
    ".grid{stroke:var(--rule)}.line{fill:none;stroke:currentColor;stroke-width:2;stroke-linejoin:round}"
    ".band{fill:currentColor;opacity:.16}.dot{fill:currentColor}.cloud{fill:currentColor;opacity:.3}"
    ".legend{font-size:13px;display:flex;flex-wrap:wrap;gap:0 14px}"
    ".legend i{display:inline-block;width:14px;height:4px;margin:0 5px 3px 0;background:currentColor}"
    ".key{margin-bottom:8px}.key i{width:12px;height:12px;margin-bottom:-1px}"
    ".scroll{overflow-x:auto}table{border-collapse:collapse;font-size:14px;min-width:50%;"
    "font-variant-numeric:tabular-nums}th,td{padding:5px 12px;text-align:right;white-space:nowrap;"
    "border-bottom:1px solid var(--rule)}th{color:var(--soft)}.words{text-align:left;white-space:normal;"
    "overflow-wrap:normal}"
    "pre{background:var(--card);border-radius:6px;padding:12px 16px;white-space:pre-wrap;font-size:14px}"
    "summary{cursor:pointer;color:var(--soft);margin-top:12px}";

void page_markup(buffer *page, const char *markup) { buffer_printf(page, "%s", markup); }

void page_text(buffer *page, const char *text) {
    while (*text) {
        size_t plain = strcspn(text, "<>&\"'");
        buffer_add(page, text, plain);
        text += plain;
        if (*text)
            buffer_printf(page, "&#%d;", *text++);
    }
}

void page_element(buffer *page, const char *tag, const char *text) {
    buffer_printf(page, "<%s>", tag);
    page_text(page, text);
    buffer_printf(page, "</%s>", tag);
}

void page_note(buffer *page, const char *text) {
    page_markup(page, "<p class=\"note\">");
    page_text(page, text);
    page_markup(page, "</p>\n");
}

void page_begin(buffer *page, const char *title, const char *subtitle) {
    page_markup(page, "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
                      "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n"
                      "<meta http-equiv=\"Content-Security-Policy\" "
                      "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\n");
    page_element(page, "title", title);
    buffer_printf(page, "\n<style>%s</style></head>\n<body><header>", style);
    page_element(page, "h1", title);
    page_element(page, "p", subtitle);
    page_markup(page, "</header>\n");
}

void page_end(buffer *page, const char *command, const char *scenario) {
    page_element(page, "h2", "To repeat this");
    page_element(page, "pre", command);
    page_markup(page, "<details><summary>Settings</summary>");
    page_element(page, "pre", scenario);
    page_markup(page, "</details>\n<footer>Made by Hyla " HYLA_VERSION ".</footer></body></html>\n");
}

void page_verdict(buffer *page, tone colour, const char *badge, const char *subject, const char *sentence) {
    buffer_printf(page, "<div class=\"verdict tone%d\">", (int)colour);
    page_element(page, "b", subject);
    if (badge) {
        page_markup(page, " <span class=\"badge\">");
        page_text(page, badge);
        page_markup(page, "</span>");
    }
    page_element(page, "p", sentence);
    page_markup(page, "</div>\n");
}

void page_gallery_begin(buffer *page, int pictures) {
    int across = pictures <= 3 || pictures == 5 || pictures == 6 || pictures == 9 ? 3 : 4;
    buffer_printf(page, "<div class=\"gallery\" style=\"--across:%d\">\n", across);
}

void page_charts_begin(buffer *page) { page_markup(page, "<div class=\"charts\">\n"); }

void page_gallery_end(buffer *page) { page_markup(page, "</div>\n"); }

static void add_base64(buffer *page, const unsigned char *bytes, size_t size) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (size_t at = 0; at < size; at += 3) {
        uint32_t group = 0;
        for (size_t i = at; i < at + 3; i++)
            group = group << 8 | (i < size ? bytes[i] : 0);
        char text[4];
        for (size_t i = 0; i < 4; i++)
            text[i] = at + i > size ? '=' : digits[group >> (18 - 6 * i) & 63];
        buffer_add(page, text, sizeof text);
    }
}

void page_picture(buffer *page, const buffer *png, const char *caption, const char *detail) {
    page_markup(page, "<figure><img alt=\"The last state: ");
    page_text(page, caption);
    page_markup(page, "\" src=\"data:image/png;base64,");
    add_base64(page, (const unsigned char *)png->data, png->size);
    page_markup(page, "\"><figcaption>");
    page_text(page, caption);
    page_element(page, "small", detail);
    page_markup(page, "</figcaption></figure>\n");
}

static void add_swatch(buffer *page, const char *name, uint32_t rgb) {
    buffer_printf(page, "<span><i style=\"color:#%06x\"></i>", rgb & 0xffffff);
    page_text(page, name);
    page_markup(page, "</span>");
}

void page_colour_key(buffer *page, const hy_model *model) {
    page_markup(page, "<div class=\"legend key\">");
    for (const hy_type *type = model->types; type < model->types + HY_MAX_TYPES && type->name; type++)
        for (int i = 0; i < HY_MAX_COLOURS && type->colours[i].name; i++)
            add_swatch(page, type->colours[i].name, visible_colour(type->colours[i].rgb, false));
    if (model->layers[0].name)
        add_swatch(page, model->layers[0].name, layer_colour(&model->layers[0], 1, false));
    page_markup(page, "</div>\n");
}
