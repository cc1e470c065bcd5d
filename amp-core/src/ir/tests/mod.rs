mod evaluate;
mod size;
mod text;
mod verify;
