/* The way into the subcommands. A failure is printed, and becomes the exit code. */
#pragma once

/* argv[0] is the command's name. Parses the options, answers --help and runs the command. */
int run_command(int argc, char **argv);
