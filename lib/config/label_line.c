#include "config/label_line.h"

/* An address that follows a scheme is not plain: the original hashes the scheme too. */
static bool starts_with_address(const kt_line *line, kt_span word)
{
    kt_server_line server;
    return kt_server_line_parse(&server, line, NULL, NULL) == KETAMA_OK &&
           server.address.spelling.start == word.start;
}

bool kt_label_line_parse(kt_server_line *server, const kt_line *line)
{
    kt_span rest = line->content;
    kt_span label = kt_span_next_word(&rest);
    kt_span weight_text;
    kt_span comment;
    kt_span_split(rest, '#', &weight_text, &comment);
    weight_text = kt_span_trim(weight_text);
    double weight = 0;
    if (label.length >= KT_ADDRESS_SIZE || !kt_weight_parse(weight_text, &weight) ||
        starts_with_address(line, label))
        return false;
    *server = (kt_server_line){
        .address = {.kind = KT_ADDRESS_SOCKET, .spelling = label, .host = label},
        .weight_text = weight_text,
        .fields = kt_span_between(label.start, kt_span_end(weight_text)),
        .weight = weight,
    };
    return true;
}
