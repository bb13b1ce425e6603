//! Runs the built command on the fixtures, and on copies of them with known damage.

mod bad_input;
mod damage;
mod manual;
mod partitions;
mod reading;
mod snapshots;
mod support;
mod worked_example;
