//! The browser as a user meets it, but without a terminal or a thread: keys go in, each job is done
//! at once, and the screen is read back.

mod driver;
mod following;
mod panels;
mod picture;
mod random_walk;
mod waiting;
