#include "base/utf8.h"

/* Row i is the encoding in i + 1 bytes. */
static const struct {
    uint8_t lead_mask, lead;
    uint32_t least;
} forms[] = {{0x80, 0x00, 0}, {0xe0, 0xc0, 0x80}, {0xf0, 0xe0, 0x800}, {0xf8, 0xf0, 0x10000}};

size_t kt_utf8_decode(kt_span text, uint32_t *code_point)
{
    const uint8_t *bytes = (const uint8_t *)text.start;
    for (size_t form = 0; form < KT_COUNT(forms) && form < text.length; form++) {
        if ((bytes[0] & forms[form].lead_mask) != forms[form].lead)
            continue;
        uint32_t value = bytes[0] & (uint8_t)~forms[form].lead_mask;
        for (size_t i = 1; i <= form; i++) {
            if ((bytes[i] & 0xc0) != 0x80)
                return 0;
            value = value << 6 | (bytes[i] & 0x3fU);
        }
        bool surrogate = value >= 0xd800 && value <= 0xdfff;
        *code_point = value;
        return value < forms[form].least || value > 0x10ffff || surrogate ? 0 : form + 1;
    }
    return 0;
}

void kt_utf8_append(kt_buffer *buffer, uint32_t code_point)
{
    size_t form = KT_COUNT(forms) - 1;
    while (code_point < forms[form].least)
        form--;
    uint8_t bytes[KT_COUNT(forms)];
    for (size_t i = form; i > 0; i--, code_point >>= 6)
        bytes[i] = (uint8_t)(0x80 | (code_point & 0x3f));
    bytes[0] = (uint8_t)(forms[form].lead | code_point);
    kt_buffer_append(buffer, bytes, form + 1);
}
