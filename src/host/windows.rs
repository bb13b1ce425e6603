//! Windows. Each function is documented in `unix`.
#![allow(unsafe_code)]

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind, IsTerminal, Seek, SeekFrom, Write};
use std::os::windows::ffi::{OsStrExt, OsStringExt};
use std::os::windows::fs::{FileExt, OpenOptionsExt};
use std::os::windows::io::{AsHandle, AsRawHandle};
use std::path::Path;
use std::sync::Arc;
use std::{panic, ptr, thread};

use windows_sys::Win32::Foundation::{ERROR_PIPE_NOT_CONNECTED, EXCEPTION_IN_PAGE_ERROR};
use windows_sys::Win32::Storage::FileSystem::{
    FILE_TYPE_DISK, GetFileType, GetVolumeNameForVolumeMountPointW, GetVolumePathNameW,
};
use windows_sys::Win32::System::Console::{
    ENABLE_VIRTUAL_TERMINAL_PROCESSING, GetConsoleMode, SetConsoleMode,
};
use windows_sys::Win32::System::Diagnostics::Debug::{
    AddVectoredExceptionHandler, EXCEPTION_CONTINUE_SEARCH, EXCEPTION_POINTERS,
};
use windows_sys::Win32::System::IO::DeviceIoControl;
use windows_sys::Win32::System::Ioctl::{
    DISK_GEOMETRY, FSCTL_ALLOW_EXTENDED_DASD_IO, FSCTL_SET_SPARSE, GET_LENGTH_INFORMATION,
    IOCTL_DISK_GET_DRIVE_GEOMETRY, IOCTL_DISK_GET_LENGTH_INFO, IOCTL_STORAGE_GET_DEVICE_NUMBER,
    STORAGE_DEVICE_NUMBER,
};

use super::disk_part::DiskPart;
use super::{Ahead, LOST_PAGE, LOST_PAGE_STATUS, Medium};

/// What Unix gives the main thread. Windows gives it 1 or 2 MiB.
const STACK: usize = 8 << 20;
/// The longest path, in UTF-16 units.
const LONGEST_PATH: u16 = 32_768;

#[derive(Clone, PartialEq, Eq)]
pub enum Identity {
    /// Windows vouches for a file's number only while it is open, and allows millions of those.
    File(Arc<same_file::Handle>),
    Device(DiskPart),
    /// A pipe, or something else that has no number.
    Other,
}

impl Identity {
    pub fn of(file: &File) -> io::Result<Self> {
        if !can_seek(file) {
            return Ok(Self::Other);
        }
        Ok(match same_file::Handle::from_file(file.try_clone()?) {
            Ok(handle) => Self::File(handle.into()),
            Err(_) => part_of(file).map_or(Self::Other, Self::Device),
        })
    }
}

/// Seeking in a pipe does not fail here, so the type has to be asked for.
fn can_seek(file: &File) -> bool {
    // SAFETY: the handle is open.
    unsafe { GetFileType(file.as_raw_handle()) == FILE_TYPE_DISK }
}

/// Sends a request that takes no input. Every bit pattern must be a valid `T`.
fn ask<T: Default + Copy>(file: &File, request: u32) -> io::Result<T> {
    let mut answer = T::default();
    let room = u32::try_from(size_of::<T>()).map_err(io::Error::other)?;
    let out = if room == 0 {
        ptr::null_mut()
    } else {
        &raw mut answer
    };
    let mut written = 0;

    // SAFETY: the handle is open, `out` has `room` bytes, and the call ends before they do.
    let is_done = unsafe {
        let (handle, no_input, waits) = (file.as_raw_handle(), ptr::null(), ptr::null_mut());
        DeviceIoControl(
            handle,
            request,
            no_input,
            0,
            out.cast(),
            room,
            &raw mut written,
            waits,
        )
    };
    if is_done == 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(answer)
}

fn part_of(device: &File) -> Option<DiskPart> {
    let number: STORAGE_DEVICE_NUMBER = ask(device, IOCTL_STORAGE_GET_DEVICE_NUMBER).ok()?;
    Some(DiskPart {
        disk: number.DeviceNumber,
        partition: number.PartitionNumber,
    })
}

pub fn medium_of(mut file: &File) -> io::Result<Medium> {
    if !can_seek(file) || file.stream_position().is_ok_and(|position| position > 0) {
        return Ok(Medium::Stream);
    }

    // A device has no metadata, or claims to be empty.
    let stated_size = file.metadata().ok().map(|metadata| metadata.len());
    if let Some(size @ 1..) = stated_size {
        return Ok(Medium::File { size });
    }

    let size = match ask::<GET_LENGTH_INFORMATION>(file, IOCTL_DISK_GET_LENGTH_INFO) {
        Ok(answer) => answer.Length.cast_unsigned(),
        // The request's error is the one that tells of a reader without a card.
        Err(error) => {
            let end = file.seek(SeekFrom::End(0)).ok().filter(|&end| end > 0);
            end.or(stated_size).ok_or(error)?
        }
    };

    // Without this, a volume ends where its file system does. A whole disk refuses it.
    let _ = ask::<()>(file, FSCTL_ALLOW_EXTENDED_DASD_IO);
    let geometry = ask::<DISK_GEOMETRY>(file, IOCTL_DISK_GET_DRIVE_GEOMETRY).ok();
    let sector_size = geometry.map(|geometry| geometry.BytesPerSector.into());
    Ok(Medium::Device { size, sector_size })
}

pub fn is_stream(path: &Path) -> bool {
    let path = path.to_string_lossy().to_ascii_lowercase();
    path.replace('/', r"\").starts_with(r"\\.\pipe\")
}

pub fn lies_on(folder: &Path, files: &[Identity]) -> bool {
    let holds_folder = |part: DiskPart| mounted_from(folder).is_some_and(|it| part.holds(it));
    files
        .iter()
        .any(|file| matches!(*file, Identity::Device(part) if holds_folder(part)))
}

fn mounted_from(folder: &Path) -> Option<DiskPart> {
    let folder: Vec<u16> = folder.as_os_str().encode_wide().chain([0]).collect();
    let mut root = vec![0; LONGEST_PATH.into()];
    let mut name = root.clone();

    // SAFETY: each input ends in a NUL, and each output has the room that is stated.
    let is_found = unsafe {
        let room = LONGEST_PATH.into();
        GetVolumePathNameW(folder.as_ptr(), root.as_mut_ptr(), room) != 0
            && GetVolumeNameForVolumeMountPointW(root.as_ptr(), name.as_mut_ptr(), room) != 0
    };
    if !is_found {
        return None;
    }

    // With its last backslash, the name is that of the volume's root directory.
    let name = name.split(|&unit| unit == 0).next()?;
    let name = OsString::from_wide(name.strip_suffix(&[b'\\'.into()])?);
    part_of(&File::options().access_mode(0).open(name).ok()?)
}

pub fn read_exact_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    let mut done = 0;
    while done < buffer.len() {
        let got = file.seek_read(&mut buffer[done..], offset + done as u64)?;
        if got == 0 {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        done += got;
    }
    Ok(())
}

/// Few files are sparse here, so holes are read like data.
pub fn ahead_of(_file: &File, offset: u64) -> Ahead {
    Ahead::Data(offset)
}

pub fn send(_file: &File, _offset: u64, _len: usize, _out: &File) -> usize {
    0
}

pub fn widen_pipe(_file: &File) {}

pub fn sparse_temporary() -> io::Result<File> {
    let file = tempfile::tempfile()?;
    // A file system that refuses stores the zeros, which only takes more room.
    let _ = ask::<()>(&file, FSCTL_SET_SPARSE);
    Ok(file)
}

pub fn stdin_file() -> io::Result<File> {
    Ok(io::stdin().as_handle().try_clone_to_owned()?.into())
}

/// A console takes UTF-16, which the standard library converts to.
pub fn stdout_file() -> Option<File> {
    if io::stdout().is_terminal() {
        return None;
    }
    Some(io::stdout().as_handle().try_clone_to_owned().ok()?.into())
}

pub fn is_closed_pipe(error: &io::Error) -> bool {
    error.kind() == ErrorKind::BrokenPipe
        || error.raw_os_error() == Some(ERROR_PIPE_NOT_CONNECTED.cast_signed())
}

pub fn allow_escapes(terminal: &impl AsRawHandle) -> bool {
    let handle = terminal.as_raw_handle();
    let mut mode = 0;

    // SAFETY: both calls only fail if the handle is not a console's, and `mode` outlives them.
    unsafe {
        // A terminal that is no console, such as Git Bash's, obeys them unasked.
        GetConsoleMode(handle, &raw mut mode) == 0
            || SetConsoleMode(handle, mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING) != 0
    }
}

pub fn address_space() -> Option<u64> {
    None
}

pub fn allow_many_open_files() -> u64 {
    u64::MAX
}

pub fn guarded(work: impl Fn() -> u8 + Sync) -> u8 {
    // SAFETY: the handler has the signature that is expected, and lives as long as the process.
    unsafe { AddVectoredExceptionHandler(0, Some(on_exception)) };

    thread::scope(|scope| {
        match thread::Builder::new()
            .stack_size(STACK)
            .spawn_scoped(scope, &work)
        {
            Ok(thread) => thread
                .join()
                .unwrap_or_else(|why| panic::resume_unwind(why)),
            Err(_) => work(),
        }
    })
}

unsafe extern "system" fn on_exception(exception: *mut EXCEPTION_POINTERS) -> i32 {
    // SAFETY: Windows passes valid pointers.
    let code = unsafe { (*(*exception).ExceptionRecord).ExceptionCode };
    if code != EXCEPTION_IN_PAGE_ERROR {
        return EXCEPTION_CONTINUE_SEARCH;
    }

    let _ = io::stderr().write_all(LOST_PAGE.as_bytes());
    std::process::exit(LOST_PAGE_STATUS.into())
}
