/* A sentence on what could not be stored, passed by value. It is empty if nothing failed. */
#pragma once

struct failure {
    char text[256];
};
