/* The rules of a review for lines that load, but do not mean what they seem to. Such a line cannot
 * be refused or read otherwise, since a file that has loaded must keep its placement. */
#ifndef CLI_POOLFILE_SLIPS_H
#define CLI_POOLFILE_SLIPS_H

#include "poolfile/review_subject.h"

/* In slips_of_values.c. */
cli_objection cli_slip_punctuation;
cli_objection cli_slip_literal_prefix;
cli_objection cli_slip_password;

/* In slips_of_lines.c. */
cli_objection cli_slip_port_as_weight;
cli_objection cli_slip_socket_suffix;
cli_objection cli_slip_heading;
cli_objection cli_slip_directive_like;

#endif
