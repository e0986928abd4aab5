//! Types that the eBPF programs share with the agent.

#![no_std]
