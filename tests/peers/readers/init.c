/* The only program of the Linux machine. It mounts each disk that /trials describes, from a loop
 * device, and prints "trial" and then, if that worked, "mounted" and each file's CRC or "-".
 *
 * A trial is a line "TYPE PARTITION SIZE PIECES PATHS"; for each piece a line "OFFSET LENGTH" and
 * those bytes; and a line for each path. */

#define _GNU_SOURCE
#include <fcntl.h>
#include <linux/loop.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "crc.h"

static FILE *trials;
static char line[1024];

static long checked(long result, const char *what)
{
    if (result < 0) {
        perror(what);
        exit(1);
    }
    return result;
}

static char *next_line(void)
{
    if (!fgets(line, sizeof line, trials))
        return NULL;
    line[strcspn(line, "\n")] = 0;
    return line;
}

static int read_disk(long size, int pieces)
{
    int disk = checked(memfd_create("disk", 0), "memfd_create");
    checked(ftruncate(disk, size), "ftruncate");
    while (pieces--) {
        long offset, length;
        sscanf(next_line(), "%ld %ld", &offset, &length);
        char *bytes = malloc(length);
        checked(pwrite(disk, bytes, fread(bytes, 1, length, trials), offset), "pwrite");
        free(bytes);
    }
    return disk;
}

static void print_crc(const char *path)
{
    unsigned char bytes[4096];
    unsigned crc = 0;
    long count = -1;

    int file = open(path + 1, O_RDONLY);
    while (file >= 0 && (count = read(file, bytes, sizeof bytes)) > 0)
        crc = add_to_crc(crc, bytes, count);
    close(file);
    printf(count == 0 ? " %08x" : " -", crc);
}

static void run_trial(int control)
{
    char type[8], device[32];
    int partition, pieces, paths;
    long size;
    sscanf(line, "%7s %d %ld %d %d", type, &partition, &size, &pieces, &paths);

    /* Each disk gets a device of its own, so that nothing is left of the last. */
    struct loop_config config = { .fd = read_disk(size, pieces) };
    config.info.lo_flags = LO_FLAGS_READ_ONLY | (partition ? LO_FLAGS_PARTSCAN : 0);
    int end = sprintf(device, "/dev/loop%ld", checked(ioctl(control, LOOP_CTL_GET_FREE), "loop"));
    checked(ioctl(checked(open(device, O_RDONLY), device), LOOP_CONFIGURE, &config), device);
    close(config.fd);
    if (partition)
        sprintf(device + end, "p%d", partition);

    int is_mounted = mount(device, "/mnt", type, MS_RDONLY, NULL) == 0;
    printf(is_mounted ? "trial mounted" : "trial");
    checked(chdir("/mnt"), "chdir");
    while (paths-- && next_line())
        if (is_mounted)
            print_crc(line);
    printf("\n");

    checked(chdir("/"), "chdir");
    if (is_mounted)
        checked(umount("/mnt"), "umount");
}

/* The arguments are the modules to load. */
int main(int argc, char **argv)
{
    mkdir("/mnt", 0777);
    checked(mount("dev", "/dev", "devtmpfs", 0, NULL), "/dev");
    for (int i = 1; i < argc; i++)
        checked(syscall(SYS_finit_module, open(argv[i], O_RDONLY), "", 0), argv[i]);

    int control = checked(open("/dev/loop-control", O_RDWR), "loop-control");
    trials = fopen("/trials", "r");
    while (next_line())
        run_trial(control);
    printf("all done\n");
    pause();
}
