/* Loaded before the C library, it makes every disk a share that has no locks. With SHARE_IS_FULL set, the share takes
   all writes, and says that it is full when a written file is closed. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

int flock(int file, int operation) {
    errno = ENOLCK;
    return -1;
}

int close(int file) {
    struct stat status;
    int has_bytes = fstat(file, &status) == 0 && S_ISREG(status.st_mode) && status.st_size > 0;
    int is_written = has_bytes && (fcntl(file, F_GETFL) & (O_WRONLY | O_RDWR));
    if (syscall(SYS_close, file) != 0) return -1;
    if (!is_written || !getenv("SHARE_IS_FULL")) return 0;
    errno = ENOSPC;
    return -1;
}
