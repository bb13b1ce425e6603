/* Mounts an image with FatFs and reads files: fatfs IMAGE SECTOR_SIZE PATH...
 * Prints nothing if it does not mount, and else "mounted" and each file's CRC or "-". */

#include <fcntl.h>
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "crc.h"
#include "ff.h"
#include "diskio.h"

static int image;
static WORD sector_size;

DSTATUS disk_status(BYTE drive) { return 0; }
DSTATUS disk_initialize(BYTE drive) { return 0; }
DRESULT disk_write(BYTE drive, const BYTE *bytes, LBA_t sector, UINT count) { return RES_WRPRT; }
DWORD get_fattime(void) { return 0; }

DRESULT disk_read(BYTE drive, BYTE *bytes, LBA_t sector, UINT count)
{
    ssize_t wanted = (ssize_t)count * sector_size;
    return pread(image, bytes, wanted, (off_t)sector * sector_size) == wanted ? RES_OK : RES_ERROR;
}

DRESULT disk_ioctl(BYTE drive, BYTE command, void *value)
{
    if (command != GET_SECTOR_SIZE)
        return RES_PARERR;
    *(WORD *)value = sector_size;
    return RES_OK;
}

/* The path as this build takes it. NULL if its code page lacks a character. */
static const char *spelled(const char *utf8)
{
#if FF_USE_LFN && !FF_LFN_UNICODE
    static char path[1024];
    wchar_t wide[512];
    char *end = path;
    size_t count = mbstowcs(wide, utf8, 512);
    for (size_t i = 0; i < count; i++) {
        WCHAR code = ff_uni2oem(wide[i], FF_CODE_PAGE);
        if (!code)
            return NULL;
        if (code > 0xFF)
            *end++ = code >> 8;
        *end++ = code;
    }
    *end = 0;
    return path;
#else
    return utf8;
#endif
}

static void print_crc(const char *path)
{
    FIL file;
    BYTE bytes[4096];
    UINT count = 1;
    unsigned crc = 0;

    FRESULT result = path ? f_open(&file, path, FA_READ) : FR_INVALID_NAME;
    while (result == FR_OK && count) {
        result = f_read(&file, bytes, sizeof bytes, &count);
        crc = add_to_crc(crc, bytes, count);
    }
    printf(result == FR_OK ? " %08x" : " -", crc);
}

int main(int argc, char **argv)
{
    FATFS volume;

    setlocale(LC_ALL, "");
    image = open(argv[1], O_RDONLY);
    if (image < 0)
        return 1;
    sector_size = atoi(argv[2]) > FF_MAX_SS ? FF_MAX_SS : atoi(argv[2]);
    if (f_mount(&volume, "", 1) != FR_OK)
        return 0;

    printf("mounted");
    for (int i = 3; i < argc; i++)
        print_crc(spelled(argv[i]));
    return 0;
}
