//! Short ways to write a kernel and to run it.

use std::{
    io::Write,
    ops::{Deref, Range},
    sync::{Arc, Mutex, OnceLock},
};

use amp_core::{
    Error, ErrorKind, Result,
    device::{
        Buffer, Device, Download, Floats, Launch, Launched, Printer, Program, Properties, Rows,
        ViewArgument,
    },
    ir::{
        Address, Builder, Constant, Id, Label, Location, MemoryId, Op, Space, Stream, Subscript,
        Type, Value,
    },
};
use amp_gpu::{Adapter, Gpu, wgpu};

/// An open adapter.
pub(crate) struct Tester {
    pub(crate) gpu: Arc<Gpu>,
    pub(crate) properties: Properties,
}

fn rows(words: &Range<usize>) -> Rows {
    Rows::run(4 * words.start..4 * words.end)
}

fn adapters() -> &'static [Adapter] {
    let adapters = amp_gpu::adapters();
    if adapters.is_empty() {
        let is_required = std::env::var_os("AMP_REQUIRE_GPU").is_some_and(|value| value == "1");
        assert!(!is_required, "AMP_REQUIRE_GPU=1, but wgpu finds no adapter");
        // Unlike `eprintln!`, this is shown for a test that passes.
        let thread = std::thread::current();
        let name = thread.name().unwrap_or("a test");
        writeln!(std::io::stderr(), "skipped {name}: wgpu finds no adapter").ok();
    }
    adapters
}

fn open(adapter: &Adapter) -> Tester {
    Tester { gpu: adapter.open().unwrap(), properties: adapter.properties().clone() }
}

/// Runs `test` on each adapter's device, which the other tests share.
pub(crate) fn on_each(mut test: impl FnMut(&Tester)) {
    static TESTERS: OnceLock<Vec<Tester>> = OnceLock::new();
    let adapters = adapters();
    for tester in TESTERS.get_or_init(|| adapters.iter().map(open).collect()) {
        println!("on {}", tester.properties.path);
        test(tester);
    }
}

/// Runs `test` on a new device of each adapter.
pub(crate) fn on_each_new(mut test: impl FnMut(Tester)) {
    for adapter in adapters() {
        println!("on {}", adapter.properties().path);
        test(open(adapter));
    }
}

/// Runs `test` on a new device of each adapter, with so many storage bindings of `bytes` each.
pub(crate) fn with_bindings(count: u32, bytes: u64, mut test: impl FnMut(&Tester)) {
    for adapter in adapters() {
        println!("on {}", adapter.properties().path);
        let limits = wgpu::Limits {
            max_storage_buffers_per_shader_stage: count,
            max_storage_buffers_in_vertex_stage: 0,
            max_storage_buffers_in_fragment_stage: 0,
            max_storage_buffer_binding_size: bytes,
            ..adapter.raw().limits()
        };
        let descriptor = wgpu::DeviceDescriptor { required_limits: limits, ..Default::default() };
        let (device, queue) =
            pollster::block_on(adapter.raw().request_device(&descriptor)).unwrap();
        let (gpu, properties) = Gpu::from_wgpu(device, queue).unwrap();
        test(&Tester { gpu, properties });
    }
}

#[derive(Clone)]
pub(crate) struct View {
    pub(crate) buffer: Arc<dyn Buffer>,
    /// In bytes.
    pub(crate) offset: usize,
    pub(crate) extent: Vec<i32>,
    pub(crate) strides: Vec<i32>,
    pub(crate) element_bytes: u32,
    /// The size of the whole buffer.
    words: usize,
}

impl View {
    /// The same words as dense rows.
    pub(crate) fn shaped(self, extent: &[i32], element_words: u32) -> Self {
        let strides = (1..=extent.len()).map(|axis| extent[axis..].iter().product()).collect();
        Self { extent: extent.to_vec(), strides, element_bytes: 4 * element_words, ..self }
    }

    /// From the word `offset` on.
    pub(crate) fn section(&self, offset: usize, extent: &[i32]) -> Self {
        Self { offset: 4 * offset, extent: extent.to_vec(), ..self.clone() }
    }

    /// A line of elements of any size, from the byte `offset` on.
    pub(crate) fn line(&self, offset: usize, length: i32, element_bytes: u32) -> Self {
        Self { offset, extent: vec![length], strides: vec![1], element_bytes, ..self.clone() }
    }
}

/// Keeps what kernels print.
#[derive(Default)]
pub(crate) struct Transcript {
    pub(crate) lines: Mutex<Vec<(Stream, Vec<i32>, String)>>,
    pub(crate) dropped: Mutex<Vec<u64>>,
}

impl Printer for Transcript {
    fn limit(&self) -> usize {
        100
    }

    fn print(&self, stream: Stream, item: &[i32], text: &str) {
        self.lines.lock().unwrap().push((stream, item.to_vec(), text.to_owned()));
    }

    fn finish(&self, dropped: u64) {
        self.dropped.lock().unwrap().push(dropped);
    }
}

/// The arguments of a launch.
#[derive(Default)]
pub(crate) struct Run<'a> {
    pub(crate) domain: &'a [i32],
    pub(crate) tile: &'a [i32],
    pub(crate) scalars: &'a [u64],
    pub(crate) views: &'a [&'a View],
    pub(crate) transcript: Arc<Transcript>,
    pub(crate) timed: bool,
    pub(crate) floats: Floats,
}

pub(crate) fn over<'a>(domain: &'a [i32], views: &'a [&'a View]) -> Run<'a> {
    Run { domain, views, ..Run::default() }
}

impl Tester {
    /// Whether it has `ty` of its own.
    pub(crate) fn supports(&self, ty: Type) -> bool {
        match ty {
            Type::F64 => self.properties.supports_f64,
            Type::I64 | Type::U64 => self.properties.supports_i64,
            _ => true,
        }
    }

    /// Says whether a number is one that its driver takes for zero.
    pub(crate) fn flushes(&self) -> impl Fn(Constant) -> bool + use<> {
        let least = vec![Constant::from(f32::MIN_POSITIVE)];
        let half = self.map(&[least], |b, row| vec![b.with(Op::Mul, row[0], 0.5f32)]);
        let flushes = half[0][0].bits() == 0;
        move |x| flushes && x.ty() == Type::F32 && (x.float() as f32).is_subnormal()
    }

    pub(crate) fn zeros(&self, words: usize) -> View {
        let buffer = self.allocate(4 * words, false).unwrap();
        let (extent, strides) = (vec![words as i32], vec![1]);
        View { buffer, offset: 0, extent, strides, element_bytes: 4, words }
    }

    pub(crate) fn view<T: bytemuck::Pod>(&self, data: &[T]) -> View {
        let view = self.zeros(size_of_val(data) / 4);
        self.upload(&*view.buffer, 0, bytemuck::cast_slice(data)).unwrap();
        view.shaped(&[data.len() as i32], size_of::<T>() as u32 / 4)
    }

    /// Writes from the word `offset` on.
    pub(crate) fn upload(&self, to: &dyn Buffer, offset: usize, data: &[u32]) -> Result<()> {
        self.gpu.upload(to, &[rows(&(offset..offset + data.len()))], bytemuck::cast_slice(data))
    }

    /// Reads ranges of words.
    pub(crate) fn download(
        &self,
        from: &dyn Buffer,
        ranges: &[Range<usize>],
    ) -> Result<Box<dyn Download>> {
        self.gpu.download(from, &Vec::from_iter(ranges.iter().map(rows)))
    }

    /// Copies each range of words to its offset.
    pub(crate) fn copy(
        &self,
        from: &dyn Buffer,
        to: &dyn Buffer,
        runs: &[(Range<usize>, usize)],
    ) -> Result<()> {
        let pairs = runs.iter().map(|(run, offset)| (rows(run), rows(run).packed_at(4 * offset)));
        self.gpu.copy(from, to, &Vec::from_iter(pairs))
    }

    /// The whole buffer of `view`.
    pub(crate) fn read<T: bytemuck::Pod>(&self, view: &View) -> Vec<T> {
        let mut data = vec![T::zeroed(); 4 * view.words / size_of::<T>()];
        let download = self.download(&*view.buffer, std::slice::from_ref(&(0..view.words)));
        let mut receive = |bytes: &[u8]| bytemuck::cast_slice_mut(&mut data).copy_from_slice(bytes);
        download.unwrap().wait(&mut receive).unwrap();
        data
    }

    pub(crate) fn start(&self, program: &Program, run: Run<'_>) -> Result<Launched> {
        let Run { domain, tile, scalars, timed, floats, .. } = run;
        let views = run.views.iter().map(|view| ViewArgument {
            memory: &*view.buffer,
            offset: view.offset,
            extent: &view.extent,
            strides: &view.strides,
            element_bytes: view.element_bytes,
        });
        let views: Vec<_> = views.collect();
        let printer: Arc<dyn Printer> = run.transcript;
        let launch = Launch { domain, tile, scalars, views: &views, printer: &printer, timed };
        self.launch(program, &launch, floats)
    }

    pub(crate) fn run(&self, program: &Program, run: Run<'_>) -> Result<()> {
        self.start(program, run)?.outcome.result().map(drop)
    }

    /// The results of `compute` for each row of `rows`, one row to a work-item.
    pub(crate) fn map(
        &self,
        rows: &[Vec<Constant>],
        compute: impl FnOnce(&mut Builder, &[Value]) -> Vec<Value>,
    ) -> Vec<Vec<Constant>> {
        self.map_with(Floats::Native, rows, compute)
    }

    pub(crate) fn map_with(
        &self,
        floats: Floats,
        rows: &[Vec<Constant>],
        compute: impl FnOnce(&mut Builder, &[Value]) -> Vec<Value>,
    ) -> Vec<Vec<Constant>> {
        // Each scalar takes two words.
        let mut types = Vec::new();
        let program = kernel(1, |b| {
            let item = b.id(Id::Global, 0);
            let input = b.view("input", 1, 8 * rows[0].len() as u32);
            let address = b.at(input, &[item]);
            let fields: Vec<_> = (0..).step_by(8).zip(rows[0].iter().map(|x| x.ty())).collect();
            let operands = b.load(&address, &fields);
            let results = compute(b, &operands);
            types = results.iter().map(|&result| b.type_of(result)).collect();
            let stored = results.into_iter().map(|result| match b.type_of(result) {
                Type::Bool => b.apply(Op::Cast(Type::U32), &[result]),
                _ => result,
            });
            let fields: Vec<_> = (0..).step_by(8).zip(stored).collect();
            let output = b.view("output", 1, 8 * fields.len() as u32);
            let address = b.at(output, &[item]);
            b.store(&address, &fields);
        });
        let domain = [rows.len() as i32];
        let bits: Vec<_> = rows.iter().flatten().map(|x| x.bits()).collect();
        let input = self.view(&bits).shaped(&domain, 2 * rows[0].len() as u32);
        let output =
            self.zeros(2 * rows.len() * types.len()).shaped(&domain, 2 * types.len() as u32);
        self.run(&program, Run { floats, ..over(&domain, &[&input, &output]) }).unwrap();
        let typed = |row: &[u64]| -> Vec<_> {
            row.iter().zip(&types).map(|(&bits, &ty)| Constant::new(ty, bits)).collect()
        };
        self.read(&output).chunks(types.len()).map(typed).collect()
    }
}

impl Deref for Tester {
    type Target = Gpu;

    fn deref(&self) -> &Gpu {
        &self.gpu
    }
}

#[track_caller]
pub(crate) fn kernel(rank: usize, build: impl FnOnce(&mut Builder)) -> Program {
    let mut builder = Builder::new("sample", Location::caller(), rank, false);
    build(&mut builder);
    Program::new(builder.finish()).unwrap()
}

#[track_caller]
pub(crate) fn tiled_kernel(rank: usize, build: impl FnOnce(&mut Builder)) -> Program {
    let mut builder = Builder::new("sample", Location::caller(), rank, true);
    build(&mut builder);
    Program::new(builder.finish()).unwrap()
}

/// Adds 1 to each `U32` of a view.
pub(crate) fn increment() -> Program {
    kernel(1, |b| {
        let (counts, item) = (b.view("counts", 1, 4), b.id(Id::Global, 0));
        let count = b.get(counts, item, Type::U32);
        let count = b.with(Op::Add, count, 1u32);
        b.put(counts, item, count);
    })
}

/// The error of `result`, which must be of `kind` and hold each of `parts`.
#[track_caller]
pub(crate) fn assert_fails<T>(result: Result<T>, kind: ErrorKind, parts: &[&str]) -> Error {
    let Err(error) = result else { panic!("expected {kind:?}, but there was no error") };
    assert_eq!(error.kind(), kind, "{error}");
    for part in parts {
        assert!(error.to_string().contains(part), "`{part}` is not in: {error}");
    }
    error
}

pub(crate) trait Shorthand {
    /// An element of a view, or a word of another memory.
    #[track_caller]
    fn at(&mut self, memory: MemoryId, indices: &[Value]) -> Address;
    #[track_caller]
    fn get(&mut self, memory: MemoryId, index: Value, ty: Type) -> Value;
    #[track_caller]
    fn put(&mut self, memory: MemoryId, index: Value, value: Value);
    fn with(&mut self, op: Op, a: Value, b: impl Into<Constant>) -> Value;
    /// Repeats `round` with each integer below `end`.
    fn count(&mut self, end: Value, round: impl FnOnce(&mut Self, Value, Label));
}

impl Shorthand for Builder {
    fn at(&mut self, memory: MemoryId, indices: &[Value]) -> Address {
        let declared = &self.kernel().memories[memory.index()];
        if matches!(declared.space, Space::View { .. }) {
            return self.address(memory, indices, &[], Location::caller());
        }
        let subscript = Subscript { index: indices[0], length: declared.bytes / 4, stride: 4 };
        self.address(memory, &[], &[subscript], Location::caller())
    }

    fn get(&mut self, memory: MemoryId, index: Value, ty: Type) -> Value {
        let address = self.at(memory, &[index]);
        self.load(&address, &[(0, ty)])[0]
    }

    fn put(&mut self, memory: MemoryId, index: Value, value: Value) {
        let address = self.at(memory, &[index]);
        self.store(&address, &[(0, value)]);
    }

    fn with(&mut self, op: Op, a: Value, b: impl Into<Constant>) -> Value {
        let b = self.constant(b);
        self.apply(op, &[a, b])
    }

    fn count(&mut self, end: Value, round: impl FnOnce(&mut Self, Value, Label)) {
        let ty = self.type_of(end);
        let zero = self.constant(Constant::new(ty, 0));
        let counter = self.declare(zero, Some("counter"));
        self.repeat(|b, label| {
            let current = b.read(counter);
            let is_done = b.apply(Op::Ge, &[current, end]);
            b.break_if(is_done, label);
            round(b, current, label);
            let next = b.with(Op::Add, current, Constant::new(ty, 1));
            b.assign(counter, next);
        });
    }
}
