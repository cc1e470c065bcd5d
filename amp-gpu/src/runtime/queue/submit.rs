//! Turns a batch into one submission.

use std::{
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Instant,
};

use amp_core::{ErrorKind, Result, stack};

use super::{
    Recorder,
    recorder::{Command, CommandBatch, Dispatch},
    retire::Submitted,
};
use crate::{
    runtime::{buffer::bytes, staging::Staging},
    shader::COMPILER_STACK,
};

impl Recorder {
    pub(super) fn encode(&mut self, mut batch: CommandBatch) -> Result<(u64, Submitted)> {
        let context = &Arc::clone(&self.context);
        let staging = |size: u64| (size > 0).then(|| self.staging.take(context, size)).transpose();
        let loads = batch.setups.iter().map(|setup| (Arc::clone(&setup.pipeline), setup.work));
        let mut submitted = Submitted {
            receipt: self.receipts.take(context)?,
            loads: loads.collect(),
            commands: batch.commands.len() + batch.writes,
            time: Instant::now(),
            faults: staging(bytes(batch.fault_words))?,
            timestamps: staging(16 * u64::from(batch.timers))?,
            parameters: std::mem::take(&mut batch.parameters),
            watches: std::mem::take(&mut batch.watches),
            bytes: batch.bytes,
            progress: std::mem::take(&mut batch.progress),
        };
        // A driver may put off compiling until a pipeline runs.
        let first_runs =
            submitted.loads.iter().filter(|(each, _)| !each.has_run.swap(true, Relaxed));
        let is_first_run = first_runs.count() > 0;
        // An upload costs more than the rest of a small batch.
        let is_sent = self.sent_parameters.starts_with(&submitted.parameters);
        if !is_sent {
            self.sent_parameters.clone_from(&submitted.parameters);
        }
        let submission = context.call("submit commands", || {
            if !is_sent {
                context.queue.write_buffer(
                    &self.parameters,
                    0,
                    bytemuck::cast_slice(&submitted.parameters),
                );
            }
            let mut encoder = context.device.create_command_encoder(&Default::default());
            if let Some(faults) = &submitted.faults {
                encoder.clear_buffer(&self.faults, 0, Some(faults.size));
            }
            self.encode_commands(&mut encoder, &batch);
            if let Some(Staging { buffer, size }) = &submitted.faults {
                encoder.copy_buffer_to_buffer(&self.faults, 0, buffer, 0, *size);
            }
            if let (Some(staging), Some((set, resolved))) =
                (&submitted.timestamps, &self.timestamps)
            {
                encoder.resolve_query_set(set, 0..2 * batch.timers, resolved, 0);
                encoder.copy_buffer_to_buffer(resolved, 0, &staging.buffer, 0, staging.size);
            }
            self.receipts.end_batch(&mut encoder, &mut submitted.receipt);
            drop(batch);
            let submit = || context.submit([encoder.finish()].into_iter());
            let submission =
                if is_first_run { stack::reserve(COMPILER_STACK, submit) } else { submit() };
            submitted.receipt.request();
            submission
        })?;
        let submission =
            submission.ok_or_else(|| context.error(ErrorKind::Driver, "refused commands"))?;
        Ok((submission, submitted))
    }

    /// Dispatches in a row share a pass, unless they are timed apart.
    fn encode_commands(&mut self, encoder: &mut wgpu::CommandEncoder, batch: &CommandBatch) {
        let share_pass = |a: &Command, b: &Command| matches!((a, b), (Command::Dispatch(a), Command::Dispatch(b)) if a.timer == b.timer);
        for commands in batch.commands.chunk_by(share_pass) {
            match &commands[0] {
                Command::Copy { from, to, runs } => {
                    for run in runs {
                        encoder.copy_buffer_to_buffer(from, run.from, to, run.to, run.size);
                    }
                }
                Command::CopyTexels(encode) => encode(encoder),
                Command::Dispatch(first) => {
                    let timer = first.timer.zip(self.timestamps.as_ref());
                    let timestamp_writes =
                        timer.map(|(timer, (query_set, _))| wgpu::ComputePassTimestampWrites {
                            query_set,
                            beginning_of_pass_write_index: Some(2 * timer),
                            end_of_pass_write_index: Some(2 * timer + 1),
                        });
                    let descriptor = wgpu::ComputePassDescriptor { label: None, timestamp_writes };
                    let mut pass = encoder.begin_compute_pass(&descriptor);
                    encode_pass(&mut pass, batch, commands);
                    self.receipts.end_pass(&mut pass);
                }
            }
        }
    }
}

fn encode_pass(pass: &mut wgpu::ComputePass<'_>, batch: &CommandBatch, commands: &[Command]) {
    let mut bound = None;
    for command in commands {
        let &Command::Dispatch(Dispatch { setup, parameters, workgroups: [x, y, z], .. }) = command
        else {
            continue;
        };
        if bound.replace((setup, parameters)) != Some((setup, parameters)) {
            let setup = &batch.setups[setup];
            pass.set_pipeline(&setup.pipeline.raw);
            pass.set_bind_group(0, &setup.bind_group, &[parameters]);
        }
        pass.dispatch_workgroups(x, y, z);
    }
}
