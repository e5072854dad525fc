//! Borrows the terminal, and gives it back as it was however the program ends.

use ratatui::backend::CrosstermBackend;
use ratatui::buffer::Buffer;
use ratatui::crossterm::event::{self, Event, KeyEvent};
use ratatui::crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use ratatui::crossterm::{cursor, execute};
use ratatui::style::Color;
use ratatui::{DefaultTerminal, Terminal};
use std::io::{self, IsTerminal};
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{env, panic, thread};
use tokio::sync::mpsc;

static IS_BORROWED: AtomicBool = AtomicBool::new(false);

pub struct Console {
    /// Its own `drop` panics when the terminal has been closed.
    terminal: ManuallyDrop<DefaultTerminal>,
    keys: mpsc::Receiver<io::Result<KeyEvent>>,
    has_colour: bool,
}

impl Console {
    pub fn is_available() -> bool {
        let is_dumb = env::var_os("TERM").is_some_and(|name| name == "dumb");
        io::stdin().is_terminal() && io::stdout().is_terminal() && !is_dumb
    }

    pub fn open() -> io::Result<Self> {
        let (sender, keys) = mpsc::channel(16);
        let console = Self {
            terminal: ManuallyDrop::new(Terminal::new(CrosstermBackend::new(io::stdout()))?),
            has_colour: env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()),
            keys,
        };
        // Unwinding would come too late: the message would vanish with the screen.
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            give_back();
            report(panic);
        }));
        IS_BORROWED.store(true, Ordering::SeqCst);
        terminal::enable_raw_mode()?;
        execute!(io::stdout(), EnterAlternateScreen, terminal::Clear(terminal::ClearType::All))?;
        // Never joined, since crossterm does not return from reading a closed terminal.
        thread::Builder::new().spawn(move || {
            if let Err(error) = forward_keys(&sender) {
                let _ = sender.blocking_send(Err(error));
            }
        })?;
        Ok(console)
    }

    pub async fn key(&mut self) -> io::Result<KeyEvent> {
        self.keys.recv().await.unwrap_or_else(|| Err(io::Error::other("no more keys come")))
    }

    /// Paints a frame at the size that the terminal has now.
    pub fn draw(&mut self, paint: impl FnOnce(&mut Buffer)) -> io::Result<()> {
        if !IS_BORROWED.load(Ordering::SeqCst) {
            return Err(io::Error::other("a task has panicked"));
        }
        let drawn = self.terminal.draw(|frame| {
            let buffer = frame.buffer_mut();
            paint(buffer);
            if !self.has_colour {
                buffer.content.iter_mut().for_each(|cell| cell.fg = Color::Reset);
            }
        });
        drawn.map(drop)
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        give_back();
    }
}

fn give_back() {
    if IS_BORROWED.swap(false, Ordering::SeqCst) {
        // These fail only when there is no terminal left to care for.
        let _ = terminal::disable_raw_mode();
        let _ = execute!(io::stdout(), LeaveAlternateScreen, cursor::Show);
    }
}

fn forward_keys(sender: &mpsc::Sender<io::Result<KeyEvent>>) -> io::Result<()> {
    // It looks up now and then, so as not to swallow what is typed for the shell afterwards.
    while !sender.is_closed() {
        if event::poll(Duration::from_millis(100))?
            && !sender.is_closed()
            && let Event::Key(key) = event::read()?
            && !key.is_release()
        {
            let _ = sender.blocking_send(Ok(key));
        }
    }
    Ok(())
}
